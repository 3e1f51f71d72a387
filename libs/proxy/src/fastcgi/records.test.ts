import { expect } from 'chai';
import { seeded } from '../../../../test/support/data.ts';
import { end, record, stdout } from '../../../../test/support/fastcgi.ts';
import { CgiOutput } from '../cgi/output.ts';
import { paramsRecords, RecordParser } from './records.ts';

describe('FastCGI records', () => {
  it('give the same response wherever they are split', () => {
    const { below } = seeded(1);
    const text = 'Status: 201 Made\r\nA: 1\nB: 2\r\n\r\nbody\r\n\r\nmore';
    for (let round = 0; round < 300; round++) {
      const cut = below(text.length);
      const bytes = Buffer.concat([
        stdout(text.slice(0, cut), { padding: below(9) }),
        record(7, 'oops'),
        stdout(text.slice(cut)),
        stdout(''),
        end(),
      ]);
      const [output, seen] = [new CgiOutput('GET'), { body: '', errors: '' }];
      const parser = new RecordParser({
        onStdout: (chunk) => (seen.body += output.push(chunk) ?? ''),
        onStderr: (chunk) => (seen.errors += chunk),
      });
      for (let at = 0; at < bytes.length;) parser.push(bytes.subarray(at, (at += 1 + below(20))));
      expect([parser.isDone, output.head.status, output.head.lines, seen]).to.deep.equal([
        true,
        201,
        ['A', '1', 'B', '2'],
        { body: 'body\r\n\r\nmore', errors: 'oops' },
      ]);
    }
  });

  it('never split a variable', () => {
    const value = 'x'.repeat(40_000);
    const bytes = Buffer.from(paramsRecords(new Map(Object.entries({ A: value, B: value }))), 'latin1');
    expect([bytes.readUInt16BE(4), bytes.length]).to.deep.equal([40_006, 2 * 40_014 + 8]);
    expect(() => paramsRecords(new Map([['A', value + value]]))).to.throw(/too long/);
  });
});
