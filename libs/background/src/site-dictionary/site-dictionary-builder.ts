import { setTimeout as delay } from 'node:timers/promises';
import { dictionaryKey, type PageWork, type PinnedKeys } from '@bellows/cache';
import { deltaPresets } from '@bellows/codec';
import {
  recordKey,
  scopeOf,
  type DictionaryStore,
  type Page,
  type SiteTrainer,
  type SiteUpdate,
} from '@bellows/dictionary';
import { NOWHERE, type PurgeWatch } from '@bellows/http-cache';
import type { JobResult } from '@bellows/queue';
import type { OnError } from '@bellows/static';
import type { Inventory } from '../inventory.ts';
import type { SitePlan } from '../plan/site-plan.ts';
import type { WarmUp } from '../warm-up.ts';
import { ApplicationDictionaries } from './application-dictionaries.ts';
import { isWithheld, sampleFolders } from './folder-pages.ts';

/** Each holds a page and the dictionary in memory. */
const CONCURRENT_PAGES = 8;
/** A dictionary that keeps being evicted, or cannot be stored, is built again after a pause that doubles. */
const BACKOFF = { freeTries: 2, least: 10_000, most: 3_600_000 };

/** What a pass has done for one site's folders. */
export interface SiteDictionaryResult {
  readonly site: string;
  /** Undefined after an error, which has been reported. */
  readonly update: SiteUpdate | undefined;
  readonly deltas: JobResult[];
}

interface Parts {
  readonly sites: readonly SitePlan[];
  readonly trainer: SiteTrainer;
  readonly purges: PurgeWatch;
  readonly inventory: Inventory;
  readonly dictionaries: DictionaryStore;
  readonly warmUp: WarmUp;
}

/** Builds the sites' dictionaries, one at a time, and the deltas of their files. */
export class SiteDictionaryBuilder {
  pending = 0;
  readonly #parts: Parts;
  readonly #sites: readonly SitePlan[];
  readonly #onError: OnError;
  readonly #applications = new ApplicationDictionaries((site, host, takePages) =>
    this.#examine(site, host, () => Promise.resolve(takePages())),
  );
  /** The dictionary against which each site's pages have been warmed. */
  readonly #warmedWith = new Map<SitePlan, string | undefined>();
  /** Checks that workers have asked for. */
  readonly #checking = new Set<string>();
  /** By site: how many such checks in a row have ended in a training. */
  readonly #retrainings = new Map<SitePlan, number>();
  #position = NOWHERE;
  #last: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts, onError: OnError) {
    this.#parts = parts;
    this.#sites = parts.sites.filter(({ hasSiteDictionary }) => hasSiteDictionary);
    this.#onError = onError;
  }

  /** Whether an application's pages are held, which a new process would have to collect again. */
  get hasSamples(): boolean {
    return this.#applications.hasPages;
  }

  get isUsed(): boolean {
    return this.#sites.length > 0;
  }

  /** Checks every stored dictionary against the rules and the purges. */
  async checkAll(): Promise<void> {
    for (const { config, mounts } of this.#sites) {
      const hosts = await this.#parts.trainer.hostsOf(config.site).catch(() => []);
      for (const host of mounts.length > 0 ? [...hosts, undefined] : hosts)
        this.accept({ site: config.site, host });
    }
  }

  /** Reads the purges. After one of everything, which may have emptied only another node's disk, all is built anew. */
  async catchUp(): Promise<void> {
    const { purges } = this.#parts;
    await purges.catchUp();
    const isEmptied = purges.isEmptiedSince(this.#position);
    this.#position = purges.position;
    if (!isEmptied) return;
    this.#applications.reset();
    this.#checking.clear();
    this.#retrainings.clear();
    void this.checkAll();
  }

  accept({ site: name, host, sample }: PageWork): void {
    const site = this.#sites.find(({ config }) => config.site === name);
    const id = JSON.stringify([name, host]);
    if (site && host !== undefined && sample) return this.#applications.add(site, host, sample);
    if (!site || this.#checking.has(id)) return;
    this.#checking.add(id);
    const check = host === undefined ? this.#checkFolders(site) : this.#applications.check(site, host);
    void check.then(() => this.#checking.delete(id));
  }

  /** Reconsiders the dictionary of each site that has a page among these files of the inventory, and builds its deltas. */
  async warm(names: readonly string[], onError = this.#onError): Promise<SiteDictionaryResult[]> {
    const { inventory } = this.#parts;
    const results: SiteDictionaryResult[] = [];
    for (const site of this.#sites.filter(({ mounts }) => mounts.length > 0)) {
      const isPage = (name: string): boolean =>
        inventory.files.get(name)?.page?.config.site === site.config.site;
      if (this.#warmedWith.has(site) && !names.some(isPage)) continue;
      const update = await this.#examineFolders(site, onError);
      const dictionary = update?.current;
      const pages = (dictionary === this.#warmedWith.get(site) ? names : [...inventory.files.keys()]).filter(
        isPage,
      );
      this.#warmedWith.set(site, dictionary);
      const deltas =
        dictionary === undefined ? [] : await this.#buildDeltas(site, dictionary, pages, onError);
      results.push({ site: site.config.site, update, deltas });
    }
    return results;
  }

  async #checkFolders(site: SitePlan): Promise<void> {
    const count = (await this.#examineFolders(site))?.training ? (this.#retrainings.get(site) ?? 0) + 1 : 0;
    this.#retrainings.set(site, count);
    const pause = Math.min(BACKOFF.most, BACKOFF.least * 2 ** (count - BACKOFF.freeTries));
    if (count > BACKOFF.freeTries) await delay(pause, undefined, { ref: false });
  }

  #examineFolders(site: SitePlan, onError = this.#onError): Promise<SiteUpdate | undefined> {
    return this.#examine(site, undefined, async () => (await sampleFolders(site, onError)).pages, onError);
  }

  #examine(
    site: SitePlan,
    host: string | undefined,
    sample: () => Promise<readonly Page[]>,
    onError = this.#onError,
  ): Promise<SiteUpdate | undefined> {
    const { trainer, purges } = this.#parts;
    const isExcluded = (path: string): boolean =>
      host === undefined ? isWithheld(site, path) : site.excludesPage(path, 'dynamic');
    const examine = async (): Promise<SiteUpdate> => {
      if (!(await trainer.isWritable())) return { status: 'unwritable' };
      await this.catchUp();
      const since = { position: this.#position, isEmptiedSince: purges.isEmptiedSince.bind(purges) };
      return trainer.update({ config: site.config, host, pages: await sample(), isExcluded, ...since });
    };
    this.pending++;
    const update = this.#last
      .then(examine)
      .catch((error: unknown) => void onError('the site dictionary', error))
      .finally(() => this.pending--);
    this.#last = update;
    return update;
  }

  async #buildDeltas(
    site: SitePlan,
    dictionary: string,
    names: readonly string[],
    onError: OnError,
  ): Promise<JobResult[]> {
    const { inventory, dictionaries, warmUp } = this.#parts;
    const group = scopeOf(site.config.site, undefined);
    const own = [recordKey(group), dictionaryKey(group.id, dictionary)];
    const isOfSite = warmUp.pinned;
    const pinned: PinnedKeys = (key) => isOfSite(key) || key.endsWith(dictionary) || own.includes(key);
    const results: JobResult[] = [];
    const queue = names.values();
    let isFull = warmUp.isSiteTooLarge;
    const work = async (): Promise<void> => {
      for (const name of queue) {
        const file = inventory.files.get(name);
        if (isFull || !file?.page) continue;
        const delta = {
          group,
          dictionary,
          hash: file.hash,
          origin: file.ref,
          presets: deltaPresets(file.page.config),
        };
        const built = await dictionaries
          .buildDeltas(delta, pinned)
          .catch((error: unknown) => void onError(name, error));
        results.push(...(built?.results ?? []));
        isFull ||= built?.results.some(({ status }) => status === 'full') === true;
      }
    };
    await Promise.all(Array.from({ length: CONCURRENT_PAGES }, work));
    return results;
  }
}
