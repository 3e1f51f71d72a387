import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { rejectionOf } from '../../../test/support/in-process.ts';
import { TIMED_OUT, withTimeout } from './deadline.ts';

describe('a deadline', () => {
  let work;
  beforeEach(() => {
    mock.timers.enable({ apis: ['setTimeout'] });
    work = Promise.withResolvers();
  });
  afterEach(() => mock.timers.reset());

  it('gives the result of work that ends in time', async () => {
    const waiting = withTimeout(50, work.promise);
    mock.timers.tick(49);
    await nextTurn();
    work.resolve('answer');
    expect(await waiting).to.equal('answer');
  });

  it('gives the error of work that fails in time', async () => {
    const error = new Error('failed');
    expect(await rejectionOf(withTimeout(50, Promise.reject(error)))).to.equal(error);
  });

  it('gives LATE when the time is up', async () => {
    const waiting = withTimeout(50, work.promise);
    mock.timers.tick(50);
    expect(await waiting).to.equal(TIMED_OUT);
  });

  it('accepts an answer that is read in the same turn of the event loop as the timer', async () => {
    const waiting = withTimeout(50, work.promise);
    mock.timers.tick(50);
    work.resolve('answer');
    expect(await waiting).to.equal('answer');
  });

  it('leaves no timer running once the work has ended', async () => {
    mock.timers.reset();
    const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
    await nextTurn();
    const before = timers();
    await withTimeout(5000, Promise.resolve());
    await nextTurn();
    expect(timers()).to.be.at.most(before);
  });
});
