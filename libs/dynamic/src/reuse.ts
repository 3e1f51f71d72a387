import { Content } from '@bellows/cache/content';
import type { BytesEntry } from '@bellows/cache/entry';
import type { MemoryStore } from '@bellows/cache/memory-store';
import type { Coding } from '@bellows/codec/codings';
import type { Reason } from '@bellows/telemetry/outcomes';
import { LRUCache } from 'lru-cache';

const MAX_REPEATED = 10_000;
const SIGHT_OVERHEAD = 512;

export interface Output {
  readonly coding: Coding;
  readonly level: number;
  /** Empty when compression gains nothing. */
  readonly body: Buffer;
}

/** What a worker knows of one distinct body. */
export class Sighting {
  readonly content: Content;
  count = 1;
  lookedAt = -Infinity;
  wantedAt = -Infinity;
  /** The output of its first sight, until a second shows that it is worth room in the memory tier. */
  first: Output | undefined;
  readonly running: Partial<Record<Coding, Promise<Buffer | Reason>>> = {};

  constructor(hash: string, size: number) {
    this.content = new Content(hash, size);
  }
}

/** Bodies seen once have a small area of their own, so that no number of them can push out a repeated one. */
export class Reuse {
  readonly #memory: MemoryStore;
  readonly #once: LRUCache<string, Sighting>;
  readonly #repeated = new LRUCache<string, Sighting>({ maxSize: MAX_REPEATED, sizeCalculation: () => 1 });

  constructor(memory: MemoryStore) {
    this.#memory = memory;
    // A third of the source stands for its output, which is not yet known.
    this.#once = new LRUCache({
      maxSize: Math.ceil(memory.usage().budget / 16),
      sizeCalculation: ({ content }) => Math.ceil(content.size / 3) + SIGHT_OVERHEAD,
    });
  }

  /** `scope` keeps apart the settings whose levels differ. */
  see(scope: string, hash: string, size: number): Sighting {
    const id = scope + hash;
    const known = this.#repeated.get(id) ?? this.#once.get(id);
    if (!known) {
      const sighting = new Sighting(hash, size);
      this.#once.set(id, sighting);
      return sighting;
    }
    if (++known.count === 2) {
      this.#once.delete(id);
      this.#repeated.set(id, known);
      if (known.first) this.keep(known, known.first);
      known.first = undefined;
    }
    return known;
  }

  find({ content }: Sighting, coding: Coding, level: number): BytesEntry | undefined {
    return this.#memory.get(keyOf(content, coding, level));
  }

  keep(sighting: Sighting, output: Output): void {
    const { coding, level, body } = output;
    if (sighting.count === 1) sighting.first = output;
    // No digest: it never leaves memory, and its tag comes from the upstream's.
    else this.#memory.put(keyOf(sighting.content, coding, level), { size: body.length, digest: '', body });
  }
}

function keyOf({ hash }: Content, coding: Coding, level: number): string {
  return `${hash}-${coding}-reused-${level}`;
}
