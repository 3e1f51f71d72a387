import { expect } from 'chai';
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
});
