/**
 * `Promise.all`, but it rejects only once all have settled. A server that was still starting at a failure would
 * otherwise come up after the test's clean-up, and keep the run from ending.
 */
export const together = (promises) => Promise.allSettled(promises).then(() => Promise.all(promises));
