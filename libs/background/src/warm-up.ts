import { parseVariantKey, variantKey, type PinnedKeys } from '@bellows/cache';
import { codingsBy, type Preset } from '@bellows/codec';
import type { Coding, Config } from '@bellows/config';
import type { JobResult, JobScheduler } from '@bellows/queue';
import type { FileHasher } from './file-hasher.ts';
import type { Inventory, PlannedFile } from './inventory.ts';

export interface WarmUpStep {
  path: string;
  file: PlannedFile;
  key: string;
  coding: Coding;
  result: JobResult;
}

const ORDER = codingsBy('warmUpRank');

/** Feeds the inventory's files to the queue, a few at a time. */
export class WarmUp {
  /** The keys that the latest pass protects from eviction. */
  pinned: PinnedKeys = () => false;
  /** Whether a pass has found that the site does not fit in the cache. */
  isSiteTooLarge = false;
  readonly #config: Config;
  readonly #inventory: Inventory;
  readonly #hasher: FileHasher;
  readonly #scheduler: JobScheduler;
  readonly #onStep: (step: WarmUpStep) => void;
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
    hasher: FileHasher,
    scheduler: JobScheduler,
    onStep: (step: WarmUpStep) => void,
  ) {
    this.#config = config;
    this.#inventory = inventory;
    this.#hasher = hasher;
    this.#scheduler = scheduler;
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
    this.pinned = this.#pinSiteEntries();
    for (const batch of this.#backlog) {
      for (const path of paths) {
        const file = this.#inventory.files.get(path);
        const isPlanned = file?.presets.some(({ coding }) => coding === batch.coding);
        if (file && isPlanned && file.size > this.#config.compression.largeSize === batch.large)
          batch.paths.add(path);
      }
      // Kept between calls, since a new iterator would step over every deleted slot again.
      batch.next = batch.paths.values();
    }
    return new Promise((resolve) => {
      this.#onIdle.push(resolve);
      this.#feed();
    });
  }

  /** Warm-up may evict older deploys, but not the current site's entries, or it would never finish. */
  #pinSiteEntries(): PinnedKeys {
    const presets = new Map<string, readonly Preset[]>();
    const hashEntries = new Set<string | undefined>();
    for (const file of this.#inventory.files.values()) {
      const others = presets.get(file.hash);
      presets.set(
        file.hash,
        others && others !== file.presets ? [...new Set([...others, ...file.presets])] : file.presets,
      );
      hashEntries.add(this.#hasher.hashEntryKey(file.stamp));
    }
    return (key) => {
      const variant = parseVariantKey(key);
      if (!variant) return hashEntries.has(key);
      return (
        presets
          .get(variant.hash)
          ?.some(({ coding, level }) => coding === variant.coding && level === variant.level) ?? false
      );
    };
  }

  #feed(): void {
    for (const { coding, large, paths, next } of this.#backlog) {
      // Large files go one at a time, which leaves room for pages that change meanwhile.
      while (paths.size > 0 && this.#open < (large ? 1 : this.#scheduler.concurrency)) {
        const { value: path = '' } = next.next();
        paths.delete(path);
        const file = this.#inventory.files.get(path);
        const preset = file?.presets.find((each) => each.coding === coding);
        if (file && preset) void this.#step(path, file, preset);
      }
    }
    if (this.#open === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  async #step(path: string, file: PlannedFile, preset: Preset): Promise<void> {
    this.#open++;
    const result = await this.#scheduler.fill(file, preset, this.pinned);
    this.#open--;
    if (result.status === 'full') this.isSiteTooLarge = true;
    if (result.status === 'full' || result.status === 'unwritable')
      for (const { paths } of this.#backlog) paths.clear();
    const { coding, level } = preset;
    this.#onStep({ path, file, key: variantKey(file.hash, coding, level), coding, result });
    // After a turn of the event loop: a run of stored variants would otherwise never leave the microtask queue.
    setImmediate(() => this.#feed());
  }
}
