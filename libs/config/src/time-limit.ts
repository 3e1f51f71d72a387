import { createContext, Script } from 'node:vm';
import { errorCode } from '@bellows/files';

const CALL = new Script('work()');
let sandbox: { work?: () => unknown } | undefined;

/** In milliseconds. Node 20 can only measure the whole process, which makes the limit stricter. */
export function cpuTime(): number {
  const { user, system } = process.threadCpuUsage?.() ?? process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Runs `work`, and throws if it takes more than `ms` of CPU time. It costs a watchdog thread each time.
 * The watchdog also fires when the process was merely preempted or throttled. `work` then starts again with the
 * CPU time that is left, so it must have no side effects.
 */
export function withTimeLimit<T>(ms: number, what: string, work: () => T): T {
  sandbox ??= createContext({});
  let startedAt: number | undefined;
  let result: { value: T } | undefined;
  // Starting and ending the watchdog can take milliseconds on a busy machine, so only `work` itself is timed.
  sandbox.work = () => {
    startedAt = cpuTime();
    result = { value: work() };
  };
  try {
    for (let left = ms; left >= 1; startedAt = undefined) {
      try {
        CALL.runInContext(sandbox, { timeout: Math.floor(left) });
      } catch (error) {
        if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      }
      if (result) return result.value;
      if (startedAt !== undefined) left -= cpuTime() - startedAt;
    }
    throw new Error(`${what} ran for more than ${ms} ms`);
  } finally {
    sandbox.work = undefined;
  }
}
