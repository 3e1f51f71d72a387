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

  it('prints no warning when a throttling pause ends between two readings of the clock', async () => {
    const pool = Object.assign(new CompressionPool(1, new Logger()), { isThrottled: true });
    const run = () => pool.compress(Buffer.from('text'), { coding: 'gzip', level: 6 });
    await run();
    const warnings = [];
    const onWarning = ({ name }) => warnings.push(name);
    process.on('warning', onWarning);
    const readings = [0];
    performance.now = () => readings.shift() ?? 1e9;
    const running = run();
    delete performance.now;
    await running.finally(() => pool.close());
    process.off('warning', onWarning);
    expect(warnings).to.deep.equal([]);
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
