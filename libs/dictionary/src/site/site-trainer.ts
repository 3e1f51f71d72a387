import { entryOf, NO_GAIN, variantKey, type PersistentTiers } from '@bellows/cache';
import {
  bestPreset,
  enabledCodings,
  QUICK_DELTA_LEVEL,
  SAMPLE,
  type CompressionPool,
  type TrainingResult,
  type TrainingTask,
} from '@bellows/codec';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import type { Position } from '@bellows/http-cache';
import type { Telemetry } from '@bellows/telemetry';
import type { DictionaryGroup } from '../group.ts';
import { scopeOf, type SiteRecord } from './record.ts';
import { SiteDictionaryStore } from './site-dictionary-store.ts';

const MAX_EARLIER = 20;
const PAGES_TO_REPLACE = 24;
/**
 * Files are measured with br's fastest level that takes a dictionary, which ranks them as its best level does. An
 * application's pages get less from zstd, and its visitors stay longer, so its dictionary may be larger.
 */
const MEASURES = {
  folder: { preset: { coding: 'br', level: QUICK_DELTA_LEVEL }, sizedFor: 14 },
  application: { preset: { coding: 'zstd', level: QUICK_DELTA_LEVEL }, sizedFor: 20 },
} as const;

export interface Page {
  readonly path: string;
  readonly excerpt: Buffer;
}

export interface SiteUpdate {
  /**
   * Besides a training's verdicts: the same pages were examined before, there are too few, or the result cannot be
   * stored for all nodes.
   */
  readonly status: TrainingResult['verdict'] | 'unchanged' | 'too-few' | 'unwritable';
  /** The hash of the dictionary that is announced now. */
  readonly current?: string | undefined;
  readonly training?: TrainingResult | undefined;
}

interface Examination {
  readonly config: Config;
  readonly host: string | undefined;
  /** In an order that is the same on every node. Without any, the stored dictionaries are only checked. */
  readonly pages: readonly Page[];
  /** Whether a page that was used earlier may no longer be. */
  readonly isExcluded: (path: string) => boolean;
  /** The last purge that was known before the pages were taken, and whether everything was purged after another. */
  readonly position: Position;
  readonly isEmptiedSince: (position: Position) => boolean;
}

export function trainingTaskFor(
  config: Config,
  kind: keyof typeof MEASURES,
  pages: readonly Page[],
  current?: Buffer,
): TrainingTask {
  return {
    ...MEASURES[kind],
    pages: pages.map(({ excerpt }) => excerpt),
    current,
    maxSize: config.dictionary.siteMaxSize,
  };
}

/** Runs in the background: decides which dictionary a site announces. Callers make one update at a time. */
export class SiteTrainer {
  readonly #store: SiteDictionaryStore;
  readonly #pool: CompressionPool;
  readonly #persistent: PersistentTiers;
  readonly #telemetry: Telemetry;

  constructor(persistent: PersistentTiers, pool: CompressionPool, telemetry: Telemetry) {
    this.#store = new SiteDictionaryStore(persistent);
    this.#pool = pool;
    this.#persistent = persistent;
    this.#telemetry = telemetry;
  }

  isWritable(): Promise<boolean> {
    return this.#store.isWritable();
  }

  hostsOf(site: string): Promise<string[]> {
    return this.#store.hosts(site);
  }

  async update({
    config,
    host,
    pages,
    isExcluded,
    position,
    isEmptiedSince,
  }: Examination): Promise<SiteUpdate> {
    if (!(await this.isWritable())) return { status: 'unwritable' };
    const scope = scopeOf(config.site, host);
    const held = await this.#store.read(scope);
    const isPurged = held.record?.position !== undefined && isEmptiedSince(held.record.position);
    let record = await this.#without(
      scope,
      held.record ?? { earlier: [], basis: '' },
      async (hash) => isPurged || (await this.#store.sources(scope, hash)).some(isExcluded),
    );
    if (isPurged) record = { earlier: [], basis: '' };
    const current =
      record.current === undefined ? undefined : await this.#store.dictionary(scope, record.current);
    if (record.current !== undefined && !current) record = { earlier: record.earlier, basis: '' };

    const basis = sha256(
      [config.dictionary.siteMaxSize, ...pages.map(({ excerpt }) => sha256(excerpt))].join(),
    );
    // A node that has just started has seen too little of an application to judge its dictionary.
    const sources =
      host !== undefined && record.current !== undefined
        ? await this.#store.sources(scope, record.current)
        : [];
    const needed = Math.max(SAMPLE.minPages, Math.min(PAGES_TO_REPLACE, sources.length));
    let status: SiteUpdate['status'] = pages.length < needed ? 'too-few' : 'unchanged';
    let training: TrainingResult | undefined;
    if (status === 'unchanged' && basis !== record.basis) {
      training = await this.#pool.train(
        trainingTaskFor(config, host === undefined ? 'folder' : 'application', pages, current),
      );
      status = training.verdict;
      this.#telemetry.metrics.siteDictionaries.of(status).value++;
      const bytes = training.chosen && Buffer.from(training.chosen.dictionary);
      const paths = pages.map(({ path }) => path);
      if (bytes && status === 'built' && !(await this.#add(config, scope, bytes, paths)))
        return { status: 'unwritable', training };
      record = { ...withCurrent(record, bytes && sha256(bytes), config.dictionary.siteLifetime), basis };
    }
    // Any client can make up a host name, so an application's record starts with its first training.
    if (!held.record && !training && host !== undefined) return { status };
    const agreed = await this.#store.write(scope, held, { ...record, position });
    if (agreed && host !== undefined) await this.#store.addHost(config.site, host);
    if (!agreed) return { status: 'unwritable', training };
    return agreed.current === record.current
      ? { status, current: agreed.current, training }
      : { status: 'unchanged', current: agreed.current };
  }

  /** Withdraws dictionaries at once, whatever is left of their lifetime. */
  async #without(
    scope: DictionaryGroup,
    record: SiteRecord,
    mustGo: (hash: string) => Promise<boolean>,
  ): Promise<SiteRecord> {
    const isWithdrawn = async (hash: string): Promise<boolean> => {
      if (!(await mustGo(hash))) return false;
      await this.#store.remove(scope, hash);
      return true;
    };
    const earlier = [];
    for (const each of record.earlier)
      if (each.until > Date.now() && !(await isWithdrawn(each.hash))) earlier.push(each);
    const { current, basis } = record;
    return current !== undefined && (await isWithdrawn(current))
      ? { earlier, basis: '' }
      : { current, earlier, basis };
  }

  async #add(
    config: Config,
    scope: DictionaryGroup,
    bytes: Buffer,
    paths: readonly string[],
  ): Promise<boolean> {
    const { compression } = config;
    // It is small, and a job might wait behind a whole warm-up.
    for (const coding of enabledCodings(compression)) {
      const preset = bestPreset(compression, coding, bytes.length);
      const { output } = await this.#pool.compress(bytes, preset);
      const variant = entryOf(output.length < bytes.length ? output : NO_GAIN);
      await this.#persistent.put(variantKey(sha256(bytes), coding, preset.level), variant);
    }
    return this.#store.add(scope, bytes, paths);
  }
}

/** The dictionary that it replaces stays usable for as long as a browser may hold it. */
function withCurrent(
  { current: old, earlier }: SiteRecord,
  current: string | undefined,
  lifetime: number,
): Omit<SiteRecord, 'basis'> {
  const retired = old === undefined || old === current ? [] : [{ hash: old, until: Date.now() + lifetime }];
  return {
    current,
    earlier: [...retired, ...earlier.filter(({ hash }) => hash !== current)].slice(0, MAX_EARLIER),
  };
}
