import { expect } from 'chai';
import { LocalQueue } from './local-queue.ts';

describe('the local queue', () => {
  it('runs requested and promoted jobs before warm-up, and refuses past its limit', async () => {
    const order = [];
    const queue = new LocalQueue(async ({ key }) => order.push(key) && { status: 'built' }, 1, 1);
    const jobs = [
      ['first', 'warm'],
      ['warm', 'warm'],
      ['promoted', 'warm'],
      ['requested', 'requested'],
      ['extra', 'requested'],
    ];
    const results = jobs.map(([key, priority]) => queue.add({ key }, priority));
    queue.promote('promoted');
    expect((await Promise.all(results)).at(-1).status).to.equal('refused');
    expect(order).to.deep.equal(['first', 'requested', 'promoted', 'warm']);
  });
});
