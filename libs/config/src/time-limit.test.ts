import { expect } from 'chai';
import { withTimeLimit } from './time-limit.ts';

describe('a time limit', () => {
  it('stops work that uses up its CPU time', () => {
    const backtrack = () => /^(a+)+$/.test(`${'a'.repeat(100)}b`);
    expect(() => withTimeLimit(20, 'the work', backtrack)).to.throw('the work ran for more than 20 ms');
  });

  it('does not count time in which the thread did not run', () => {
    let stalls = 2;
    const work = () => {
      if (stalls-- > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      return 'done';
    };
    expect(withTimeLimit(100, 'the work', work)).to.equal('done');
  });

  it("passes on the work's own error", () => {
    expect(() => withTimeLimit(100, 'the work', () => JSON.parse('{'))).to.throw(SyntaxError);
  });
});
