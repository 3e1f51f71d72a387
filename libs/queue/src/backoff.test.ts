import { expect } from 'chai';
import { Backoff } from './backoff.ts';

describe('backing off', () => {
  let now, backoff;
  beforeEach(() => {
    now = 0;
    backoff = new Backoff(10, () => now);
  });

  it('rebuilds an evicted variant at once the first time, then waits longer each time', () => {
    backoff.record('a', { status: 'built' }, 0);
    expect(backoff.mustWait('a', 1)).to.equal(false);
    for (const [evictions, wait] of [
      [1, 30_000],
      [2, 60_000],
    ]) {
      backoff.record('a', { status: 'built' }, evictions);
      now += wait - 1;
      expect(backoff.mustWait('a', evictions + 1)).to.equal(true);
      now += 1;
      expect(backoff.mustWait('a', evictions + 1)).to.equal(false);
    }
  });

  it('does not hold back a variant that was purged', () => {
    for (let purges = 0; purges < 5; purges++) backoff.record('a', { status: 'built' }, 7);
    expect(backoff.mustWait('a', 7)).to.equal(false);
  });

  it('holds back one variant after a failure, and all while the cache cannot be written', () => {
    backoff.record('a', { status: 'failed' }, 0);
    expect([backoff.mustWait('a', 0), backoff.mustWait('b', 0)]).to.deep.equal([true, false]);
    backoff.record('a', { status: 'unwritable' }, 0);
    expect(backoff.mustWait('b', 0)).to.equal(true);
  });
});
