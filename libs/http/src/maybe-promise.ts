export type MaybePromise<T> = T | Promise<T>;

/** Calls `next` at once if the value is ready, so that a cache hit never waits for a microtask. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
