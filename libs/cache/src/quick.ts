import type { Coding } from '@bellows/codec/codings';
import type { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { sha256 } from '@bellows/files/sha256';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import type { Reason } from '@bellows/telemetry/outcomes';
import type { Content } from './content.ts';
import { entryOf, NO_GAIN, type BytesEntry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { Variant } from './variants.ts';

/** Makes request-time variants: one job for each content and coding, kept in memory only. */
export class Quick {
  readonly #config: Config;
  readonly #memory: MemoryStore;
  readonly #pool: Pool;
  readonly #running = new Map<string, Promise<BytesEntry | Reason>>();
  #queuedBytes = 0;

  constructor(config: Config, memory: MemoryStore, pool: Pool) {
    this.#config = config;
    this.#memory = memory;
    this.#pool = pool;
  }

  /** `codings` are acceptable to the client, favourite first. One that is ready or under way is preferred. */
  async variant(
    content: Content,
    codings: readonly [Coding, ...Coding[]],
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> {
    const keyOf = (coding: Coding): string => `${content.hash}-${coding}-quick`;
    const coding =
      codings.find((each) => this.#memory.get(keyOf(each)) ?? this.#running.has(keyOf(each))) ?? codings[0];
    const key = keyOf(coding);
    const result =
      this.#memory.get(key) ?? (await (this.#running.get(key) ?? this.#start(key, content, coding, read)));
    if (typeof result === 'string') return result;
    return result.size === 0 ? 'no-gain' : { coding, entry: result, outcome: 'quick' };
  }

  #start(
    key: string,
    content: Content,
    coding: Coding,
    read: () => Promise<Buffer>,
  ): Promise<BytesEntry | Reason> | Reason {
    const { pool, compression } = this.#config;
    const waiting = this.#running.size - pool.threads;
    const heldLimit = (pool.threads + 3) * compression.quickLimit;
    if (waiting >= pool.queue || this.#queuedBytes + content.size > heldLimit) return 'overloaded';

    this.#queuedBytes += content.size;
    let timer: NodeJS.Timeout;
    // A late job is left to finish: aborting would kill its thread, and the next request can use the result.
    const late = new Promise<Reason>((resolve) => (timer = setTimeout(resolve, pool.timeout, 'overloaded')));
    const job = this.#compress(key, content, coding, read).finally(() => {
      clearTimeout(timer);
      this.#running.delete(key);
      this.#queuedBytes -= content.size;
    });
    const result = Promise.race([job, late]);
    this.#running.set(key, result);
    return result;
  }

  async #compress(
    key: string,
    content: Content,
    coding: Coding,
    read: () => Promise<Buffer>,
  ): Promise<BytesEntry | Reason> {
    try {
      const source = await read();
      if (sha256(source) !== content.hash) return 'not-stored';
      const output = await this.#pool.compress(source, {
        coding,
        level: this.#config.compression[coding].quick,
      });
      metrics.compressions.of('quick').value++;
      const entry = entryOf(output.length < source.length ? output : NO_GAIN);
      this.#memory.put(key, entry);
      return entry;
    } catch (error) {
      log.once(
        'quick',
        `Request-time compression failed, so the response is sent as it is: ${errorMessage(error)}`,
      );
      return 'error';
    }
  }
}
