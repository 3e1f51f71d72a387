import type { Logger } from '@bellows/telemetry';
import type { Piscina } from 'piscina';

/** An idle thread holds about 10 MB, and a warm site needs none. */
const IDLE_TIMEOUT = 30_000;

/** The thread module `name`, which lies beside the module at `url`, both in the sources and in the bundle. */
export function threadUrl(name: string, url: string): URL {
  return new URL(`./${name}${url.endsWith('.ts') ? '.ts' : '.js'}`, url);
}

/** A Piscina pool that starts on first use. The queue is unbounded, so callers must limit their tasks. */
export class ThreadPool<Task, Result> {
  readonly #filename: string;
  readonly #count: number;
  readonly #log: Logger;
  #piscina: Promise<Piscina> | undefined;

  /** `name` and `url` are as for `threadUrl`. */
  constructor(name: string, url: string, count: number, log: Logger) {
    this.#log = log;
    this.#filename = threadUrl(name, url).href;
    this.#count = count;
  }

  async run(task: Task): Promise<Result> {
    return this.call('default', task) as Promise<Result>;
  }

  /** Runs one of the thread module's exports. */
  async call(name: string, argument: unknown): Promise<unknown> {
    return (await (this.#piscina ??= this.#start())).run(argument, { name });
  }

  async close(): Promise<void> {
    await (await this.#piscina)?.destroy();
  }

  async #start(): Promise<Piscina> {
    const { Piscina } = await import('piscina');
    const piscina = new Piscina({
      filename: this.#filename,
      minThreads: 0,
      // A host application's own flags, such as a loader or `--input-type`, are not meant for these threads.
      execArgv: [],
      maxThreads: this.#count,
      idleTimeout: IDLE_TIMEOUT,
      recordTiming: false,
      // By default the oldest task goes to the back of the queue whenever no thread is free for it.
      stricterFIFO: true,
      // Each task leaves its input behind as garbage, which a small young generation frees early.
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
    });
    piscina.on('error', (error: Error) =>
      this.#log.warnThrottled('pool', `A thread failed: ${error.message}`),
    );
    return piscina;
  }
}
