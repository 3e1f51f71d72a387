import { expect } from 'chai';
import { Logger } from '@bellows/telemetry';
import { compress } from './codecs.ts';
import { CompressionPool } from './compression-pool.ts';

describe('the thread pool', () => {
  it('runs waiting work in the order of its arrival', async () => {
    const pool = new CompressionPool(1, new Logger());
    const done = [];
    const tasks = [...Array(12).keys()];
    await Promise.all(
      tasks.map((n) =>
        pool.compress(Buffer.from('text'), { coding: 'gzip', level: 6 }).then(() => done.push(n)),
      ),
    );
    await pool.close();
    expect(done).to.deep.equal(tasks);
  });

  it('takes a source and a dictionary that share their memory, and leaves both to the caller', async () => {
    const pool = new CompressionPool(1, new Logger());
    const both = Buffer.from('the old version, the new version');
    const [dictionary, source, preset] = [
      both.subarray(0, 15),
      both.subarray(17),
      { coding: 'br', level: 5 },
    ];
    const { output } = await pool.compress(source, preset, dictionary).finally(() => pool.close());
    expect(both.toString()).to.equal('the old version, the new version');
    expect(output).to.deep.equal(compress(source, preset, dictionary));
    expect(output.buffer.byteLength).to.equal(output.length);
  });
});
