import type { Preset, RequestCompressor } from '@bellows/codec';
import type { Coding, CompressionConfig } from '@bellows/config';
import { sha256 } from '@bellows/files';
import type { Reason } from '@bellows/telemetry';
import { entryOf, NO_GAIN, type BytesEntry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { SourceVariants } from './source-variants.ts';
import type { Variant } from './variant-finder.ts';

/** Makes request-time variants of files: one job for each content and coding, kept in memory only. */
export class FastVariantCache {
  readonly #memory: MemoryStore;
  readonly #compressor: RequestCompressor;
  readonly #running = new Map<string, Promise<BytesEntry | Reason>>();

  constructor(memory: MemoryStore, compressor: RequestCompressor) {
    this.#memory = memory;
    this.#compressor = compressor;
  }

  /** Returns the variant for the first of `codings` that is in memory. */
  cached(
    config: CompressionConfig,
    content: SourceVariants,
    codings: readonly Coding[],
  ): Variant | undefined {
    for (const coding of codings) {
      const entry = this.#memory.get(quickKey(config, content, coding));
      if (entry?.size) return { coding, entry, outcome: 'quick' };
    }
    return undefined;
  }

  /** `codings` are those that the client accepts, best first. A variant that is cached or in progress is preferred. */
  async variant(
    config: CompressionConfig,
    content: SourceVariants,
    codings: readonly [Coding, ...Coding[]],
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> {
    const keyOf = (coding: Coding): string => quickKey(config, content, coding);
    const coding =
      codings.find((each) => this.#memory.get(keyOf(each)) ?? this.#running.has(keyOf(each))) ?? codings[0];
    const key = keyOf(coding);
    const preset = this.#compressor.preset(config, coding);
    const result =
      this.#memory.get(key) ?? (await (this.#running.get(key) ?? this.#start(key, content, preset, read)));
    if (typeof result === 'string') return result;
    return result.size === 0 ? 'no-gain' : { coding, entry: result, outcome: 'quick' };
  }

  #start(
    key: string,
    content: SourceVariants,
    preset: Preset | Reason,
    read: () => Promise<Buffer>,
  ): Promise<BytesEntry | Reason> | Reason {
    if (typeof preset === 'string') return preset;
    const result = this.#compressor.bounded(content.size, async () => {
      try {
        const source = await read();
        if (sha256(source) !== content.hash) return 'not-stored';
        const output = await this.#compressor.inPool(source, preset, 'quick');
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

function quickKey(config: CompressionConfig, { hash }: SourceVariants, coding: Coding): string {
  return `${hash}-${coding}-quick-${config[coding].quick}`;
}
