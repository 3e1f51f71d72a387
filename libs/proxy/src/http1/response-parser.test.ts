import { expect } from 'chai';
import fc from 'fast-check';
import { ResponseParser } from './response-parser.ts';

/** What the parser makes of `text`, given in pieces that end at `cuts`. */
function parse(text, cuts = []) {
  const result = { statuses: [], body: '', used: 0 };
  const parser = new ResponseParser('GET', {
    onHead: ({ status }) => result.statuses.push(status),
    onData: (chunk) => (result.body += chunk.toString('latin1')),
  });
  let at = 0;
  for (const end of [...cuts.toSorted((a, b) => a - b), text.length])
    result.used += parser.push(Buffer.from(text.slice(at, (at = end)), 'latin1'));
  return { ...result, isDone: parser.isDone, trailers: parser.trailers };
}

const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';

describe("parsing an upstream's response", () => {
  it('finds the same end wherever the bytes are cut', () => {
    const response = `HTTP/1.1 103 Hints\r\n\r\n${CHUNKED}3;a="b"\r\n0\r\n\r\n00A\r\n0123456789\r\n0\r\nX-Sum: 1\r\n\r\n`;
    const expected = {
      statuses: [103, 200],
      body: '0\r\n0123456789',
      used: response.length,
      isDone: true,
      trailers: ['X-Sum', '1'],
    };
    fc.assert(
      fc.property(fc.array(fc.nat(response.length + 4), { maxLength: 20 }), (cuts) => {
        expect(parse(`${response}next`, cuts)).to.deep.equal(expected);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  for (const [fault, text, message] of [
    ['a signed length', 'HTTP/1.1 200 OK\r\nContent-Length: +1\r\n\r\n', 'not a number'],
    ['an empty length', 'HTTP/1.1 200 OK\r\nContent-Length:\r\n\r\n', 'not a number'],
    ['a length past 2^53', `HTTP/1.1 200 OK\r\nContent-Length: ${'9'.repeat(20)}\r\n\r\n`, 'not a number'],
    ['a folded length', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\n 0\r\n\r\n', 'folded'],
    ['a lone CR', 'HTTP/1.1 200 OK\r\nA: b\rContent-Length: 1\r\n\r\n', 'carriage return'],
    ['chunks in HTTP/1.0', CHUNKED.replace('1.1', '1.0'), 'HTTP/1.0'],
    ['chunked twice', CHUNKED.replace('chunked', 'chunked, chunked'), 'other than chunked'],
    ['a chunk size with 0x', `${CHUNKED}0x1\r\n`, 'size is malformed'],
    ['a chunk size that overflows', `${CHUNKED}${'f'.repeat(16)}\r\n`, 'size is malformed'],
    ['a chunk that is too long', `${CHUNKED}1\r\nab\r\n`, 'longer than its size'],
    ['an LF in a chunk extension', `${CHUNKED}1;a\nb\r\n`, 'CRLF'],
    ['another protocol', 'SSH-2.0-x\r\n', 'status line'],
    ['a head without end', `HTTP/1.1 200 OK\r\nA: ${'b'.repeat(70_000)}`, '64 KiB'],
    ['interim responses without end', 'HTTP/1.1 102 Wait\r\n\r\n'.repeat(4000), '64 KiB'],
  ])
    it(`refuses ${fault}`, () => {
      expect(() => parse(text)).to.throw(message);
    });
});
