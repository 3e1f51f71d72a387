import type { Coding, CompressionConfig, Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import type { Reason, Telemetry } from '@bellows/telemetry';
import { compress } from './codecs.ts';
import type { Preset } from './codings.ts';
import { CompressionPool } from './compression-pool.ts';
import { countCompression, type Mode } from './count.ts';
import { BUSY_DELTA_LEVELS, type DeltaPreset } from './delta.ts';
import type { LoadGuard } from './load-guard.ts';

/**
 * Without a measured cost, a body is compressed inline only within these limits, which take a few milliseconds at
 * most.
 */
const TRIAL = { size: 64 * 1024, level: 7 };
/** Once one turn of the event loop has compressed for this many milliseconds, the rest of its bodies get the `busy` levels. */
const BURST_TIME = 1.5;

/** Runs all request-time compression, within one HTTP worker's limits. */
export class RequestCompressor {
  readonly #config: Config;
  readonly #guard: LoadGuard;
  readonly #telemetry: Telemetry;
  readonly #pool: CompressionPool;
  /** Measured milliseconds per byte, by coding, level and size class. */
  readonly #costs = new Map<string, number>();
  #jobs = 0;
  #heldBytes = 0;
  #inlineTime = 0;

  constructor(config: Config, guard: LoadGuard, telemetry: Telemetry) {
    this.#telemetry = telemetry;
    this.#config = config;
    this.#guard = guard;
    this.#pool = new CompressionPool(config.pool.threads, telemetry.log);
  }

  /** The preset for the current load, or the reason not to compress. */
  preset(config: CompressionConfig, coding: Coding): Preset | Reason {
    const { quick, busy, tuning } = config[coding];
    const load = this.#load();
    return load === 'cpu' ? load : { coding, level: load === 'busy' ? Math.min(quick, busy) : quick, tuning };
  }

  /** Like `preset`, for compression against a dictionary. */
  deltaPreset(preset: DeltaPreset): DeltaPreset | Reason {
    const load = this.#load();
    return load === 'cpu'
      ? load
      : load === 'busy'
        ? { ...preset, level: BUSY_DELTA_LEVELS[preset.coding] }
        : preset;
  }

  /** Compresses on the event loop if the measured cost is low, and otherwise in the pool. */
  compress(source: Buffer, preset: Preset, dictionary?: Buffer): Buffer | Reason | Promise<Buffer | Reason> {
    const kind = kindOf(source, preset, dictionary);
    const cost = this.#costs.get(kind);
    const isCheap =
      cost === undefined
        ? source.length <= TRIAL.size && preset.level <= TRIAL.level
        : cost * source.length < this.#config.pool.inline;
    if (!isCheap || this.#config.pool.inline === 0)
      return this.bounded(source.length, () => this.inPool(source, preset, 'pool', dictionary));
    try {
      const startedAt = performance.now();
      const output = compress(source, preset, dictionary);
      const ms = performance.now() - startedAt;
      this.#count(source, kind, 'inline', ms);
      if (this.#inlineTime === 0) setImmediate(() => (this.#inlineTime = 0));
      this.#inlineTime += ms;
      return output;
    } catch (error) {
      return this.#failed(error);
    }
  }

  /** Runs work that uses the pool and holds `size` bytes. Returns `overloaded` if the pool's queue is full. */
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

  /** Call it only inside `bounded`. */
  async inPool(source: Buffer, preset: Preset, mode: 'quick' | 'pool', dictionary?: Buffer): Promise<Buffer> {
    const startedAt = performance.now();
    const { output, ms } = await this.#pool.compress(source, preset, dictionary);
    this.#telemetry.metrics.poolWait.timer()(performance.now() - startedAt - ms);
    this.#count(source, kindOf(source, preset, dictionary), mode, ms);
    return output;
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #load(): 'cpu' | 'busy' | 'normal' {
    const { isEngaged, settings } = this.#guard;
    if (isEngaged && settings.mode === 'cutoff') return 'cpu';
    return isEngaged || (settings.mode === 'step' && this.#inlineTime > BURST_TIME) ? 'busy' : 'normal';
  }

  #failed(error: unknown): Reason {
    this.#telemetry.log.warnThrottled(
      'quick',
      `Request-time compression failed, so the response is sent uncompressed: ${errorMessage(error)}`,
    );
    return 'error';
  }

  #count(source: Buffer, kind: string, mode: Mode, ms: number): void {
    countCompression(this.#telemetry.metrics, mode, ms);
    // The estimate falls at once but rises slowly: a slow run usually means that the thread was preempted.
    this.#costs.set(kind, Math.min(ms / source.length, 1.1 * (this.#costs.get(kind) ?? Infinity)));
  }
}

function kindOf(source: Buffer, { coding, level }: Preset, dictionary: Buffer | undefined): string {
  return `${coding} ${level} ${Math.clz32(source.length)} ${Math.clz32(dictionary?.length ?? 0)}`;
}
