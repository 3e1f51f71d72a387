import type { Priority, Result, Task } from './job.ts';

interface Waiting {
  task: Task;
  settle: (result: Promise<Result>) => void;
}

/** Runs tasks in this process, requested ones before warm-up. Callers add each key once at a time. */
export class LocalQueue {
  readonly #run: (task: Task) => Promise<Result>;
  readonly #concurrency: number;
  readonly #limit: number;
  readonly #waiting: Record<Priority, Map<string, Waiting>> = { requested: new Map(), warm: new Map() };
  #active = 0;

  constructor(run: (task: Task) => Promise<Result>, concurrency: number, limit: number) {
    this.#run = run;
    this.#concurrency = concurrency;
    this.#limit = limit;
  }

  counts(): { waiting: number; active: number } {
    return { waiting: this.#waiting.requested.size + this.#waiting.warm.size, active: this.#active };
  }

  /** Resolves when the task has ended. Warm-up is never refused: it paces itself. */
  add(task: Task, priority: Priority): Promise<Result> {
    if (priority === 'requested' && this.#waiting.requested.size >= this.#limit) {
      return Promise.resolve({ status: 'refused' });
    }
    return new Promise((settle) => {
      this.#waiting[priority].set(task.key, { task, settle });
      this.#startNext();
    });
  }

  /** A waiting warm-up task has been asked for by a client. */
  promote(key: string): void {
    const waiting = this.#waiting.warm.get(key);
    if (!waiting) return;
    this.#waiting.warm.delete(key);
    this.#waiting.requested.set(key, { ...waiting, task: { ...waiting.task, spare: undefined } });
  }

  #startNext(): void {
    const line = this.#waiting.requested.size > 0 ? this.#waiting.requested : this.#waiting.warm;
    const [next] = line.values();
    if (!next || this.#active >= this.#concurrency) return;
    line.delete(next.task.key);
    this.#active++;
    next.settle(
      this.#run(next.task).finally(() => {
        this.#active--;
        this.#startNext();
      }),
    );
  }
}
