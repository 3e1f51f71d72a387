import { deltaId, type WantedDelta } from '@bellows/cache/demand';
import type { Spare } from '@bellows/cache/disk/ledger';
import type { Durable } from '@bellows/cache/durable';
import { entryOf } from '@bellows/cache/entry';
import { dictionaryKey, variantKey } from '@bellows/cache/key';
import { isUsableDictionary } from '@bellows/codec/delta';
import type { Config } from '@bellows/config/config';
import { FileChangedError } from '@bellows/files/open-file';
import { sha256 } from '@bellows/files/sha256';
import type { Filler } from '@bellows/queue/filler';
import type { Result } from '@bellows/queue/job';
import { reportUnreadable } from '@bellows/static/background/unreadable';
import { Site } from '@bellows/static/site';
import { enter } from './lineage.ts';

/** Each holds a source and a dictionary in memory while it runs, and an upstream's body while it waits. */
const LIMITS = { running: 4, waiting: 1000, heldBytes: 32 * 1024 * 1024 };

/** The background's part: keeps offered versions, and has deltas built against them. */
export class Keeper {
  readonly #config: Config;
  readonly #durable: Durable;
  readonly #filler: Filler;
  readonly #waiting = new Map<string, WantedDelta>();
  readonly #running = new Set<string>();
  #heldBytes = 0;

  constructor(config: Config, durable: Durable, filler: Filler) {
    this.#config = config;
    this.#durable = durable;
    this.#filler = filler;
  }

  get pending(): number {
    return this.#waiting.size + this.#running.size;
  }

  want(wanted: WantedDelta): void {
    const id = deltaId(wanted);
    if (
      this.#waiting.has(id) ||
      this.#running.has(id) ||
      this.#waiting.size >= LIMITS.waiting ||
      this.#heldBytes > LIMITS.heldBytes
    )
      return;
    this.#waiting.set(id, wanted);
    this.#heldBytes += heldBy(wanted);
    this.#startNext();
  }

  /** Keeps the version and builds its deltas ahead, or builds the ones against `dictionary`. */
  async fulfil(wanted: WantedDelta, spare?: Spare): Promise<Result[]> {
    const { family, hash, recipes } = wanted;
    let reading: Promise<Buffer> | undefined;
    const read = (): Promise<Buffer> => (reading ??= this.#read(wanted));
    const results: Result[] = [];

    for (const dictionary of wanted.dictionary === undefined
      ? await this.#keep(wanted, read, spare)
      : [wanted.dictionary]) {
      const sizes = await Promise.all(
        recipes.map(({ coding, level }) =>
          this.#durable.find(variantKey(hash, coding, level, dictionary), spare),
        ),
      );
      results.push(
        ...sizes.filter((size) => size !== undefined).map((size) => ({ status: 'present', size }) as const),
      );
      const missing = recipes.filter((_, index) => sizes[index] === undefined);
      const earlier =
        missing.length > 0 ? await this.#durable.read(dictionaryKey(family.id, dictionary)) : undefined;
      if (!earlier || sha256(earlier) !== dictionary || !isUsableDictionary(earlier)) continue;
      const source = await read();
      const pair = { source: Buffer.concat([source, earlier]), hash, size: source.length, dictionary };
      results.push(...(await Promise.all(missing.map((recipe) => this.#filler.fill(pair, recipe, spare)))));
    }
    return results;
  }

  /** Returns the versions before it. */
  async #keep({ family, hash }: WantedDelta, read: () => Promise<Buffer>, spare?: Spare): Promise<string[]> {
    const key = dictionaryKey(family.id, hash);
    const isNew = (await this.#durable.find(key, spare)) === undefined;
    if (isNew && (await this.#durable.put(key, entryOf(await read()), spare)) !== 'stored') return [];
    return family.ahead > 0 ? enter(this.#durable, family, hash, isNew) : [];
  }

  async #read({ origin, hash }: WantedDelta): Promise<Buffer> {
    if (Buffer.isBuffer(origin)) return origin;
    const file = new Site(this.#config, origin).open(origin.path);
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
    const [id, wanted] = next;
    this.#waiting.delete(id);
    this.#running.add(id);
    void this.fulfil(wanted)
      .catch((error: unknown) => reportUnreadable(wanted.family.pattern, error))
      .then(() => {
        this.#running.delete(id);
        this.#heldBytes -= heldBy(wanted);
        this.#startNext();
      });
  }
}

function heldBy({ origin }: WantedDelta): number {
  return Buffer.isBuffer(origin) ? origin.length : 0;
}
