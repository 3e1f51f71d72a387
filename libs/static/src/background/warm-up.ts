import type { Spare } from '@bellows/cache/disk/ledger';
import { parseVariantKey, variantKey } from '@bellows/cache/key';
import type { Coding, Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import type { Filler } from '@bellows/queue/filler';
import type { Result } from '@bellows/queue/job';
import type { Hasher } from './hasher.ts';
import type { Inventory, PlannedFile } from './inventory.ts';

export interface Step {
  path: string;
  file: PlannedFile;
  key: string;
  coding: Coding;
  result: Result;
}

/** If the cache cannot hold everything, the codings that help the most clients are the ones in it. */
const ORDER: readonly Coding[] = ['br', 'gzip', 'zstd', 'deflate'];

/** Feeds the inventory's files to the queue, a few at a time. */
export class WarmUp {
  /** Of the latest pass. */
  spare: Spare = () => false;
  readonly #config: Config;
  readonly #inventory: Inventory;
  readonly #hasher: Hasher;
  readonly #filler: Filler;
  readonly #onStep: (step: Step) => void;
  /** Paths still to do, in order: each coding for the ordinary files, then each for the large ones. */
  readonly #backlog: {
    coding: Coding;
    large: boolean;
    paths: Set<string>;
    next: Iterator<string, undefined>;
  }[];
  #open = 0;
  #onIdle: (() => void)[] = [];

  constructor(
    config: Config,
    inventory: Inventory,
    hasher: Hasher,
    filler: Filler,
    onStep: (step: Step) => void,
  ) {
    this.#config = config;
    this.#inventory = inventory;
    this.#hasher = hasher;
    this.#filler = filler;
    this.#onStep = onStep;
    this.#backlog = [false, true].flatMap((large) =>
      ORDER.map((coding) => ({ coding, large, paths: new Set<string>(), next: [].values() })),
    );
  }

  get remaining(): number {
    return this.#backlog.reduce((sum, { paths }) => sum + paths.size, 0);
  }

  /** Resolves when nothing is left to do, or when the cache turns out to be full or unwritable. */
  add(paths: readonly string[]): Promise<void> {
    this.spare = this.#spareTheSite();
    for (const line of this.#backlog) {
      for (const path of paths) {
        const file = this.#inventory.files.get(path);
        const isPlanned = file?.recipes.some(({ coding }) => coding === line.coding);
        if (file && isPlanned && file.size > this.#config.compression.largeSize === line.large)
          line.paths.add(path);
      }
      // Kept between calls, since a new iterator would step over every deleted slot again.
      line.next = line.paths.values();
    }
    return new Promise((resolve) => {
      this.#onIdle.push(resolve);
      this.#feed();
    });
  }

  /** Warm-up may evict older deploys, but never the site itself: that would never end. */
  #spareTheSite(): Spare {
    const recipes = new Map<string, readonly Recipe[]>();
    const hashEntries = new Set<string | undefined>();
    for (const file of this.#inventory.files.values()) {
      const others = recipes.get(file.hash);
      recipes.set(
        file.hash,
        others && others !== file.recipes ? [...new Set([...others, ...file.recipes])] : file.recipes,
      );
      hashEntries.add(this.#hasher.hashEntryKey(file.stamp));
    }
    return (key) => {
      const variant = parseVariantKey(key);
      if (!variant) return hashEntries.has(key);
      return (
        recipes
          .get(variant.hash)
          ?.some(({ coding, level }) => coding === variant.coding && level === variant.level) ?? false
      );
    };
  }

  #feed(): void {
    for (const { coding, large, paths, next } of this.#backlog) {
      // Large files go one at a time, which leaves room for pages that change meanwhile.
      while (paths.size > 0 && this.#open < (large ? 1 : this.#filler.appetite)) {
        const { value: path = '' } = next.next();
        paths.delete(path);
        const file = this.#inventory.files.get(path);
        const recipe = file?.recipes.find((each) => each.coding === coding);
        if (file && recipe) void this.#step(path, file, recipe);
      }
    }
    if (this.#open === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  async #step(path: string, file: PlannedFile, recipe: Recipe): Promise<void> {
    this.#open++;
    const result = await this.#filler.fill(file, recipe, this.spare);
    this.#open--;
    if (result.status === 'full' || result.status === 'unwritable')
      for (const { paths } of this.#backlog) paths.clear();
    const { coding, level } = recipe;
    this.#onStep({ path, file, key: variantKey(file.hash, coding, level), coding, result });
    // After a turn of the event loop: a run of stored variants would otherwise never leave the microtask queue.
    setImmediate(() => this.#feed());
  }
}
