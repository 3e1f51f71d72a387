export const TIMED_OUT = Symbol('late');

/** The work's result, or `TIMED_OUT` after `ms`. The work itself goes on. */
export function withTimeout<T>(ms: number, work: Promise<T>): Promise<T | typeof TIMED_OUT> {
  return new Promise((resolve, reject) => {
    // Timers run before sockets are read, so wait for one more I/O poll: in a busy process the reply may have
    // arrived.
    const timer = setTimeout(() => setImmediate(resolve, TIMED_OUT), ms);
    work
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
      .catch(() => {});
  });
}
