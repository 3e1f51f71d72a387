import type { Coding, CompressionConfig, Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import type { Reason, Telemetry } from '@bellows/telemetry';
import { compress } from './codecs.ts';
import type { Preset } from './codings.ts';
import { CompressionPool } from './compression-pool.ts';
import { countCompression, type Mode } from './count.ts';
import type { LoadGuard } from './load-guard.ts';

/** Work of a kind not yet measured is tried inline only if it cannot take more than a few milliseconds. */
const TRIAL = { size: 64 * 1024, level: 6 };

/** All the compression that a request waits for, within one HTTP worker's bounds. */
export class RequestCompressor {
  readonly #config: Config;
  readonly #guard: LoadGuard;
  readonly #telemetry: Telemetry;
  readonly #pool: CompressionPool;
  /** Milliseconds a byte, by coding, level and order of size. */
  readonly #costs = new Map<string, number>();
  #jobs = 0;
  #heldBytes = 0;

  constructor(config: Config, guard: LoadGuard, telemetry: Telemetry) {
    this.#telemetry = telemetry;
    this.#config = config;
    this.#guard = guard;
    this.#pool = new CompressionPool(config.pool.threads, telemetry.log);
  }

  /** The level to use just now, or why there is none. */
  preset(config: CompressionConfig, coding: Coding): Preset | Reason {
    const { quick, busy, tuning } = config[coding];
    if (!this.#guard.isEngaged) return { coding, level: quick, tuning };
    return this.#guard.settings.mode === 'cutoff' ? 'cpu' : { coding, level: Math.min(quick, busy), tuning };
  }

  /** Compresses here and now if that is measured to be cheap, and otherwise in the pool. */
  compress(source: Buffer, preset: Preset): Buffer | Reason | Promise<Buffer | Reason> {
    const cost = this.#costs.get(kindOf(source, preset));
    const isCheap =
      cost === undefined
        ? source.length <= TRIAL.size && preset.level <= TRIAL.level
        : cost * source.length < this.#config.pool.inline;
    if (!isCheap || this.#config.pool.inline === 0)
      return this.bounded(source.length, () => this.inPool(source, preset, 'pool'));
    try {
      const startedAt = performance.now();
      const output = compress(source, preset);
      this.#count(source, preset, 'inline', performance.now() - startedAt);
      return output;
    } catch (error) {
      return this.#failed(error);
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
        .catch((error: unknown) => this.#failed(error))
        .then((result) => {
          clearTimeout(timer);
          this.#jobs--;
          this.#heldBytes -= size;
          resolve(result);
        });
    });
  }

  /** Only within `bounded`. */
  async inPool(source: Buffer, preset: Preset, mode: 'quick' | 'pool'): Promise<Buffer> {
    const startedAt = performance.now();
    const { output, ms } = await this.#pool.compress(source, preset);
    this.#telemetry.metrics.poolWait.timer()(performance.now() - startedAt - ms);
    this.#count(source, preset, mode, ms);
    return output;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #failed(error: unknown): Reason {
    this.#telemetry.log.once(
      'quick',
      `Request-time compression failed, so the response is sent uncompressed: ${errorMessage(error)}`,
    );
    return 'error';
  }

  #count(source: Buffer, preset: Preset, mode: Mode, ms: number): void {
    countCompression(this.#telemetry.metrics, mode, ms);
    // Falls at once and rises slowly: a slow run is more often a lost time slice than slower work.
    const kind = kindOf(source, preset);
    this.#costs.set(kind, Math.min(ms / source.length, 1.1 * (this.#costs.get(kind) ?? Infinity)));
  }
}

function kindOf(source: Buffer, { coding, level }: Preset): string {
  return `${coding} ${level} ${Math.clz32(source.length)}`;
}
