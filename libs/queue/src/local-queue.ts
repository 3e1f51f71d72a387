import type { JobResult, Priority, Queue, Task } from './job.ts';

interface Waiting {
  task: Task;
  settle: (result: Promise<JobResult>) => void;
}

/** The queue within one process. */
export class LocalQueue implements Queue {
  readonly #run: (task: Task) => Promise<JobResult>;
  readonly #concurrency: number;
  readonly #limit: number;
  readonly #waiting: Record<Priority, Map<string, Waiting>> = { requested: new Map(), warm: new Map() };
  #active = 0;

  constructor(run: (task: Task) => Promise<JobResult>, concurrency: number, limit: number) {
    this.#run = run;
    this.#concurrency = concurrency;
    this.#limit = limit;
  }

  counts(): { waiting: number; active: number } {
    return { waiting: this.#waiting.requested.size + this.#waiting.warm.size, active: this.#active };
  }

  add(task: Task, priority: Priority): Promise<JobResult> {
    if (priority === 'requested' && this.#waiting.requested.size >= this.#limit) {
      return Promise.resolve({ status: 'refused' });
    }
    return new Promise((settle) => {
      this.#waiting[priority].set(task.key, { task, settle });
      this.#startNext();
    });
  }

  promote(key: string): void {
    const waiting = this.#waiting.warm.get(key);
    if (!waiting) return;
    this.#waiting.warm.delete(key);
    this.#waiting.requested.set(key, { ...waiting, task: { ...waiting.task, pinned: undefined } });
  }

  #startNext(): void {
    const queue = this.#waiting.requested.size > 0 ? this.#waiting.requested : this.#waiting.warm;
    const [next] = queue.values();
    if (!next || this.#active >= this.#concurrency) return;
    queue.delete(next.task.key);
    this.#active++;
    next.settle(
      this.#run(next.task).finally(() => {
        this.#active--;
        this.#startNext();
      }),
    );
  }
}
