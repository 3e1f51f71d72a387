import { expect } from 'chai';
import { compress } from './codecs.ts';
import { Pool } from './pool.ts';

describe('the thread pool', () => {
  it('runs waiting work in the order of its arrival', async () => {
    const pool = new Pool(1);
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
    const pool = new Pool(1);
    const both = Buffer.from('the old version, the new version');
    const [dictionary, source, recipe] = [
      both.subarray(0, 15),
      both.subarray(17),
      { coding: 'br', level: 5 },
    ];
    const { output } = await pool.compress(source, recipe, dictionary).finally(() => pool.close());
    expect(both.toString()).to.equal('the old version, the new version');
    expect(output).to.deep.equal(compress(source, recipe, dictionary));
    expect(output.buffer.byteLength).to.equal(output.length);
  });
});
