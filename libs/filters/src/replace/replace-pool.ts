import { ThreadPool } from '@bellows/codec';
import { HttpError } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import type { ReplaceTask } from './replace-thread.ts';

/** Two, so that one runaway pattern does not hold up every other body. */
const THREADS = 2;
const LIMITS = { jobs: 256, bytes: 64 * 1024 * 1024 };

/** The threads that one engine replaces text on, and the memory that waiting bodies may hold. */
export class ReplacePool {
  readonly #threads: ThreadPool<ReplaceTask, Uint8Array>;
  #heldBytes = 0;

  constructor(log: Logger) {
    this.#threads = new ThreadPool('replace-thread', import.meta.url, THREADS, log);
  }

  /** Counts memory as held until the returned function is called. Throws a 503 when too much is held. */
  hold(bytes: number): () => void {
    if (this.#heldBytes > LIMITS.bytes)
      throw new HttpError(503, 'too many responses are waiting to be filtered', { 'retry-after': '1' });
    this.#heldBytes += bytes;
    return () => (this.#heldBytes -= bytes);
  }

  /** Throws at once when the pool is full, and rejects when the task fails. */
  run(task: ReplaceTask): Promise<Uint8Array> {
    // Each job is charged a minimum share of the memory, which also limits the number of jobs.
    const release = this.hold(Math.max(task.source.length, LIMITS.bytes / LIMITS.jobs));
    return this.#threads.run(task).finally(release);
  }

  close(): Promise<void> {
    return this.#threads.close();
  }
}
