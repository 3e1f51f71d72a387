import { SourceVariants, type BytesEntry, type MemoryStore } from '@bellows/cache';
import type { Coding } from '@bellows/config';
import { copyOf, sha256 } from '@bellows/files';
import type { Reason } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';

const MAX_REPEATED = 10_000;
const COPY_INTERVAL = 16;
const ENTRY_OVERHEAD = 512;
/** The most for bodies seen once, and for copies of repeated ones. Below it, each has a sixteenth of the memory tier. */
const MAX_SIDE_CACHE = 4 * 1024 * 1024;
/**
 * After this many new bodies in a row, a new body's output is not kept. It would outlive V8's young generation, and
 * only a full collection would free it.
 */
const MAX_STREAK = 200;
/** A larger body's first output is not kept either, since it would evict all the others. */
const MAX_FIRST = 1024 * 1024;

export interface Output {
  readonly coding: Coding;
  readonly level: number;
  /** Empty when compression gains nothing. */
  readonly body: Buffer;
}

/** A worker's record of one distinct response body. */
export class SeenBody {
  readonly namespace: string;
  readonly content: SourceVariants;
  count = 1;
  checkedNodeAt = -Infinity;
  lookedUpAt = -Infinity;
  enqueuedAt = -Infinity;
  /** The output for the first response. It moves to the memory tier when the body is seen again. */
  first: Output | undefined;
  readonly running: Partial<Record<Coding, Promise<Buffer | Reason>>> = {};

  constructor(namespace: string, hash: string, size: number) {
    this.namespace = namespace;
    this.content = new SourceVariants(hash, size);
  }
}

/**
 * Tracks response bodies by hash. Bodies seen once have their own small LRU, so that they cannot evict repeated
 * ones.
 */
export class BodyCache {
  readonly #memory: MemoryStore;
  readonly #once: LRUCache<string, SeenBody>;
  readonly #repeated = new LRUCache<string, SeenBody>({ maxSize: MAX_REPEATED, sizeCalculation: () => 1 });
  /** By length, a copy of the repeated body that was seen last. */
  readonly #recent: LRUCache<number, { bytes: Buffer; hash: string }>;
  readonly #private = new LRUCache<string, true>({ maxSize: MAX_REPEATED, sizeCalculation: () => 1 });
  #newInARow = 0;

  constructor(memory: MemoryStore) {
    this.#memory = memory;
    const maxSize = Math.min(MAX_SIDE_CACHE, Math.ceil(memory.usage().budget / 16));
    // The output is not known yet, so it is estimated at a third of the source.
    this.#once = new LRUCache({
      maxSize,
      sizeCalculation: ({ content }) =>
        (content.size > MAX_FIRST ? 0 : Math.ceil(content.size / 3)) + ENTRY_OVERHEAD,
    });
    this.#recent = new LRUCache({
      maxSize,
      sizeCalculation: ({ bytes }) => bytes.length + ENTRY_OVERHEAD,
    });
  }

  /** The body's SHA-256. A body that repeats is recognised by comparison, which is twenty times faster. */
  hashOf(namespace: string, source: Buffer): string {
    const recent = this.#recent.get(source.length);
    if (recent?.bytes.equals(source)) return recent.hash;
    const hash = sha256(source);
    // Only every so often, or bodies of one length that take turns would each be copied every time.
    if ((this.#repeated.peek(namespace + hash)?.count ?? 1) % COPY_INTERVAL === 0)
      this.#recent.set(source.length, { bytes: copyOf(source), hash });
    return hash;
  }

  /** Like `record`, but it leaves no trace. */
  peek(namespace: string, hash: string): SeenBody | undefined {
    return this.#repeated.peek(namespace + hash) ?? this.#once.peek(namespace + hash);
  }

  /** Counts one response with this body. `namespace` separates settings whose levels differ, and users. */
  record(namespace: string, hash: string, size: number): SeenBody {
    const id = namespace + hash;
    const known = this.#repeated.get(id) ?? this.#once.get(id);
    this.#newInARow = known ? 0 : this.#newInARow + 1;
    if (!known) {
      const seenBody = new SeenBody(namespace, hash, size);
      this.#once.set(id, seenBody);
      return seenBody;
    }
    if (++known.count === 2) {
      this.#once.delete(id);
      this.#repeated.set(id, known);
      if (known.first) this.store(known, known.first);
      known.first = undefined;
    }
    return known;
  }

  /** For a body whose response was made private after the engine had judged it. It is then never promoted. */
  markPrivate(hash: string): void {
    this.#private.set(hash, true);
  }

  isPrivate(hash: string): boolean {
    return this.#private.has(hash);
  }

  find(seenBody: SeenBody, coding: Coding, level: number): BytesEntry | undefined {
    return this.#memory.get(keyOf(seenBody, coding, level));
  }

  store(seenBody: SeenBody, output: Output): void {
    const { coding, level, body } = output;
    if (seenBody.count === 1)
      seenBody.first = this.#newInARow > MAX_STREAK || seenBody.content.size > MAX_FIRST ? undefined : output;
    // The entry needs no digest: it never leaves memory, and its ETag derives from the upstream's.
    else this.#memory.put(keyOf(seenBody, coding, level), { size: body.length, digest: '', body });
  }
}

function keyOf({ namespace, content }: SeenBody, coding: Coding, level: number): string {
  return `${content.hash}-${coding}-reused-${level}-${namespace}`;
}
