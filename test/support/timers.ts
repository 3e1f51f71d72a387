import { mock } from 'node:test';
import { until } from './until.ts';

/** Records this process's timers until `mock.reset()`. Returns a function that fires the latest one of a duration at once. */
export function recordTimers() {
  const { mock: timers } = mock.method(globalThis, 'setTimeout');
  return async (ms) => {
    const call = await until(() => timers.calls.findLast(({ arguments: [, given] }) => given === ms));
    call.arguments[0]();
    clearTimeout(call.result);
  };
}
