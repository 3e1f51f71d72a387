import type { Coding, Recipe } from '@bellows/codec/codings';
import type { RequestTime } from '@bellows/codec/request-time';
import type { CompressionConfig } from '@bellows/config/config';
import { sha256 } from '@bellows/files/sha256';
import type { Reason } from '@bellows/telemetry/outcomes';
import type { Content } from './content.ts';
import { entryOf, NO_GAIN, type BytesEntry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { Variant } from './variants.ts';

/** Makes request-time variants of files: one job for each content and coding, kept in memory only. */
export class Quick {
  readonly #memory: MemoryStore;
  readonly #requestTime: RequestTime;
  readonly #running = new Map<string, Promise<BytesEntry | Reason>>();

  constructor(memory: MemoryStore, requestTime: RequestTime) {
    this.#memory = memory;
    this.#requestTime = requestTime;
  }

  /** The variant in the first of `codings` that memory has one in. */
  held(config: CompressionConfig, content: Content, codings: readonly Coding[]): Variant | undefined {
    for (const coding of codings) {
      const entry = this.#memory.get(quickKey(config, content, coding));
      if (entry?.size) return { coding, entry, outcome: 'quick' };
    }
    return undefined;
  }

  /** `codings` are acceptable to the client, favourite first. One that is ready or under way is preferred. */
  async variant(
    config: CompressionConfig,
    content: Content,
    codings: readonly [Coding, ...Coding[]],
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> {
    const keyOf = (coding: Coding): string => quickKey(config, content, coding);
    const coding =
      codings.find((each) => this.#memory.get(keyOf(each)) ?? this.#running.has(keyOf(each))) ?? codings[0];
    const key = keyOf(coding);
    const recipe = this.#requestTime.recipe(config, coding);
    const result =
      this.#memory.get(key) ?? (await (this.#running.get(key) ?? this.#start(key, content, recipe, read)));
    if (typeof result === 'string') return result;
    return result.size === 0 ? 'no-gain' : { coding, entry: result, outcome: 'quick' };
  }

  #start(
    key: string,
    content: Content,
    recipe: Recipe | Reason,
    read: () => Promise<Buffer>,
  ): Promise<BytesEntry | Reason> | Reason {
    if (typeof recipe === 'string') return recipe;
    const result = this.#requestTime.bounded(content.size, async () => {
      try {
        const source = await read();
        if (sha256(source) !== content.hash) return 'not-stored';
        const output = await this.#requestTime.inPool(source, recipe, 'quick');
        const entry = entryOf(output.length < source.length ? output : NO_GAIN);
        this.#memory.put(key, entry);
        return entry;
      } finally {
        this.#running.delete(key);
      }
    });
    if (typeof result !== 'string') this.#running.set(key, result);
    return result;
  }
}

function quickKey(config: CompressionConfig, { hash }: Content, coding: Coding): string {
  return `${hash}-${coding}-quick-${config[coding].quick}`;
}
