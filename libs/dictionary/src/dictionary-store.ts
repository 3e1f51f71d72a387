import {
  deltaId,
  dictionaryKey,
  entryOf,
  variantKey,
  type DeltaWork,
  type PersistentTiers,
  type PinnedKeys,
} from '@bellows/cache';
import { isUsableDictionary } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { FileChangedError, sha256 } from '@bellows/files';
import type { JobResult, JobScheduler } from '@bellows/queue';
import { DocumentRoot, type OnError } from '@bellows/static';
import { recordVersion } from './version-history.ts';

/** A running item holds a source and a dictionary in memory. A waiting item may hold an upstream's body. */
const LIMITS = { running: 4, waiting: 1000, heldBytes: 32 * 1024 * 1024 };

export interface DeltaResults {
  /** False if the version had to be stored as a dictionary, and could not be. */
  readonly isVersionStored: boolean;
  /** How many of the dictionaries to build against are no longer stored. */
  readonly lost: number;
  readonly results: readonly JobResult[];
}

/** Runs in the background: stores offered versions as dictionaries, and schedules deltas against them. */
export class DictionaryStore {
  readonly #config: Config;
  readonly #onError: OnError;
  readonly #persistent: PersistentTiers;
  readonly #scheduler: JobScheduler;
  readonly #waiting = new Map<string, DeltaWork>();
  readonly #running = new Set<string>();
  #heldBytes = 0;

  constructor(config: Config, persistent: PersistentTiers, scheduler: JobScheduler, onError: OnError) {
    this.#onError = onError;
    this.#config = config;
    this.#persistent = persistent;
    this.#scheduler = scheduler;
  }

  get pending(): number {
    return this.#waiting.size + this.#running.size;
  }

  enqueue(work: DeltaWork): void {
    const id = deltaId(work);
    if (
      this.#waiting.has(id) ||
      this.#running.has(id) ||
      this.#waiting.size >= LIMITS.waiting ||
      this.#heldBytes > LIMITS.heldBytes
    )
      return;
    this.#waiting.set(id, work);
    this.#heldBytes += heldBy(work);
    this.#startNext();
  }

  /**
   * Builds the deltas against `work.dictionary`. Without one, it stores this version and builds deltas against
   * earlier ones.
   */
  async buildDeltas(work: DeltaWork, pinned?: PinnedKeys): Promise<DeltaResults> {
    const { group, hash, presets } = work;
    let reading: Promise<Buffer> | undefined;
    const read = (): Promise<Buffer> => (reading ??= this.#read(work));
    const results: JobResult[] = [];
    const dictionaries =
      work.dictionary === undefined ? await this.#storeVersion(work, read, pinned) : [work.dictionary];
    let lost = 0;

    for (const dictionary of dictionaries ?? []) {
      const sizes = await Promise.all(
        presets.map(({ coding, level }) =>
          this.#persistent.find(variantKey(hash, coding, level, dictionary), pinned),
        ),
      );
      results.push(
        ...sizes.filter((size) => size !== undefined).map((size) => ({ status: 'present', size }) as const),
      );
      const missing = presets.filter((_, index) => sizes[index] === undefined);
      if (missing.length === 0) continue;
      const earlier = await this.#persistent.read(dictionaryKey(group.id, dictionary));
      if (!earlier || sha256(earlier) !== dictionary || !isUsableDictionary(earlier)) {
        lost++;
        continue;
      }
      const source = await read();
      const pair = { source: Buffer.concat([source, earlier]), hash, size: source.length, dictionary };
      results.push(
        ...(await Promise.all(missing.map((preset) => this.#scheduler.fill(pair, preset, pinned)))),
      );
    }
    return { isVersionStored: dictionaries !== undefined, lost, results };
  }

  /** Stores the version as a dictionary, and returns the hashes of the earlier versions. Undefined if it cannot be stored. */
  async #storeVersion(
    { group, hash }: DeltaWork,
    read: () => Promise<Buffer>,
    pinned?: PinnedKeys,
  ): Promise<string[] | undefined> {
    const key = dictionaryKey(group.id, hash);
    const isNew = (await this.#persistent.find(key, pinned)) === undefined;
    if (isNew && (await this.#persistent.put(key, entryOf(await read()), pinned)) !== 'stored')
      return undefined;
    return group.ahead > 0 ? recordVersion(this.#persistent, group, hash, isNew) : [];
  }

  async #read({ origin, hash }: DeltaWork): Promise<Buffer> {
    if (Buffer.isBuffer(origin)) {
      // A host application may have reused the buffer since its response ended.
      if (sha256(origin) !== hash) throw new FileChangedError('a response body');
      return origin;
    }
    const file = new DocumentRoot(this.#config, origin).open(origin.path);
    try {
      const bytes =
        file && file.stats.size <= this.#config.dictionary.maxSize ? await file.read() : undefined;
      if (!bytes || sha256(bytes) !== hash) throw new FileChangedError(origin.path);
      return bytes;
    } finally {
      file?.close();
    }
  }

  #startNext(): void {
    const [next] = this.#waiting;
    if (!next || this.#running.size >= LIMITS.running) return;
    const [id, work] = next;
    this.#waiting.delete(id);
    this.#running.add(id);
    void this.buildDeltas(work)
      .catch((error: unknown) => this.#onError(work.group.pattern, error))
      .then(() => {
        this.#running.delete(id);
        this.#heldBytes -= heldBy(work);
        this.#startNext();
      });
  }
}

function heldBy({ origin }: DeltaWork): number {
  return Buffer.isBuffer(origin) ? origin.length : 0;
}
