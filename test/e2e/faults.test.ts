import { expect } from 'chai';
import { KINDS } from '../faults/requests.ts';
import { runFaults } from '../faults/run.ts';

describe('a cluster under every fault', () => {
  it('sends no wrong or stale byte, and fails only what it must', async () => {
    const { problems, verified, hits, purges, faults, byKind } = await runFaults({
      seed: 1,
      responses: 10_000,
    });
    expect([problems, verified >= 10_000, faults >= 15]).to.deep.equal([[], true, true]);
    expect([hits > 100, purges > 10]).to.deep.equal([true, true]);
    expect(byKind).to.include.keys(KINDS);
  });
});
