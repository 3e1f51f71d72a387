import type { CompressionConfig, Config } from '@bellows/config/config';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import type { Reason } from '@bellows/telemetry/outcomes';
import { compress } from './codecs.ts';
import type { Coding, Recipe } from './codings.ts';
import { countCompression, type Mode } from './count.ts';
import type { LoadGuard } from './load-guard.ts';
import { Pool } from './pool.ts';

/** Work of a kind not yet measured is tried inline only if it cannot take more than a few milliseconds. */
const TRIAL = { size: 64 * 1024, level: 6 };

const timeWait = metrics.poolWait.timer();

/** All the compression that a request waits for, within one HTTP worker's bounds. */
export class RequestTime {
  readonly #config: Config;
  readonly #guard: LoadGuard;
  readonly #pool: Pool;
  /** Milliseconds a byte, by coding, level and order of size. */
  readonly #costs = new Map<string, number>();
  #jobs = 0;
  #heldBytes = 0;

  constructor(config: Config, guard: LoadGuard) {
    this.#config = config;
    this.#guard = guard;
    this.#pool = new Pool(config.pool.threads);
  }

  /** The level to use just now, or why there is none. */
  recipe(config: CompressionConfig, coding: Coding): Recipe | Reason {
    const { quick, busy } = config[coding];
    if (!this.#guard.isEngaged) return { coding, level: quick };
    return this.#guard.settings.mode === 'cutoff' ? 'cpu' : { coding, level: Math.min(quick, busy) };
  }

  /** Compresses here and now if that is measured to be cheap, and otherwise in the pool. */
  compress(source: Buffer, recipe: Recipe): Buffer | Reason | Promise<Buffer | Reason> {
    const cost = this.#costs.get(kindOf(source, recipe));
    const isCheap =
      cost === undefined
        ? source.length <= TRIAL.size && recipe.level <= TRIAL.level
        : cost * source.length < this.#config.pool.inline;
    if (!isCheap || this.#config.pool.inline === 0)
      return this.bounded(source.length, () => this.inPool(source, recipe, 'pool'));
    try {
      const startedAt = performance.now();
      const output = compress(source, recipe);
      this.#count(source, recipe, 'inline', performance.now() - startedAt);
      return output;
    } catch (error) {
      return failed(error);
    }
  }

  /** Runs work that needs the pool and holds `size` bytes, unless too much is waiting. */
  bounded<T>(size: number, work: () => Promise<T>): Promise<T | Reason> | Reason {
    const { pool, compression } = this.#config;
    const heldLimit = (pool.threads + 3) * compression.quickLimit;
    if (this.#jobs - pool.threads >= pool.queue || (this.#jobs > 0 && this.#heldBytes + size > heldLimit))
      return 'overloaded';
    this.#jobs++;
    this.#heldBytes += size;
    return new Promise((resolve) => {
      // A late job is left to finish: aborting would kill its thread, and the next request can use the result.
      const timer = setTimeout(resolve, pool.timeout, 'overloaded');
      void work()
        .catch(failed)
        .then((result) => {
          clearTimeout(timer);
          this.#jobs--;
          this.#heldBytes -= size;
          resolve(result);
        });
    });
  }

  /** Only within `bounded`. */
  async inPool(source: Buffer, recipe: Recipe, mode: 'quick' | 'pool'): Promise<Buffer> {
    const startedAt = performance.now();
    const { output, ms } = await this.#pool.compress(source, recipe);
    timeWait(performance.now() - startedAt - ms);
    this.#count(source, recipe, mode, ms);
    return output;
  }

  #count(source: Buffer, recipe: Recipe, mode: Mode, ms: number): void {
    countCompression(mode, ms);
    // Falls at once and rises slowly: a slow run is more often a lost time slice than slower work.
    const kind = kindOf(source, recipe);
    this.#costs.set(kind, Math.min(ms / source.length, 1.1 * (this.#costs.get(kind) ?? Infinity)));
  }
}

function kindOf(source: Buffer, { coding, level }: Recipe): string {
  return `${coding} ${level} ${Math.clz32(source.length)}`;
}

function failed(error: unknown): Reason {
  log.once(
    'quick',
    `Request-time compression failed, so the response is sent as it is: ${errorMessage(error)}`,
  );
  return 'error';
}
