export const LATE = Symbol('late');

/** The work's result, or `LATE` after `ms`. The work itself goes on. */
export function within<T>(ms: number, work: Promise<T>): Promise<T | typeof LATE> {
  return new Promise((resolve, reject) => {
    // Timers run before sockets are read, so wait for one more I/O poll: in a busy process the reply may have
    // arrived.
    const timer = setTimeout(() => setImmediate(resolve, LATE), ms);
    work
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
      .catch(() => {});
  });
}
