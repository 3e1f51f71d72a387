import { dictionaryKey, isBytesEntry, release, type CacheServices } from '@bellows/cache';
import { andThen, type MaybePromise, type Recorder } from '@bellows/http';
import { LRUCache } from 'lru-cache';
import type { DictionaryGroup } from '../group.ts';
import { recordIn, recordKey, scopeOf, sourcesKey, type SiteRecord } from './record.ts';

/** While requests arrive, a record is read again at this interval. Only after the longer pause does one wait for that. */
const MAX_AGE = { fresh: 500, usable: 1000 };
/** How often the background is reminded of a dictionary that is missing. */
const REMINDER_INTERVAL = 10_000;
const MAX_SCOPES = 1000;

/** The dictionaries of one scope. A change makes a new object. */
export interface ScopeState {
  readonly group: DictionaryGroup;
  /** Set for an application's scope. */
  readonly host: string | undefined;
  /** The one to announce. It was stored when this was last read. */
  readonly current: string | undefined;
  readonly earlier: SiteRecord['earlier'];
}

interface Scope {
  state: ScopeState;
  readAt: number;
  remindedAt: number;
  reading: Promise<ScopeState> | undefined;
}

/** One HTTP worker's view of a site's dictionaries. */
export class SiteDictionaries {
  readonly #site: string;
  readonly #services: CacheServices;
  readonly #scopes = new LRUCache<string, Scope>({ maxSize: MAX_SCOPES, sizeCalculation: () => 1 });

  constructor(site: string, services: CacheServices) {
    this.#site = site;
    this.#services = services;
  }

  /** Without `host`, the state of the site's folders. */
  stateOf(host: string | undefined, recorder?: Recorder): MaybePromise<ScopeState> {
    const scope = this.#scopeFor(host);
    const state = this.#recent(scope);
    if (state instanceof Promise) return state;
    recorder?.dependOn(this.#staysAs(scope, state), state.group.id);
    return state;
  }

  /** The state of whichever of these scopes has the dictionary. */
  async stateWith(hash: string, hosts: readonly (string | undefined)[]): Promise<ScopeState | undefined> {
    const scopes = hosts.map((host) => this.#scopeFor(host));
    const search = async (
      read: (scope: Scope) => MaybePromise<ScopeState>,
    ): Promise<ScopeState | undefined> =>
      (await Promise.all(scopes.map(async (scope) => read(scope)))).find((state) => isKnownIn(state, hash));
    // Another node may have announced it a moment ago, after a read that is under way had begun.
    return (
      (await search((scope) => this.#recent(scope))) ??
      search((scope) => Promise.resolve(scope.reading).then(() => this.#read(scope)))
    );
  }

  /** Undefined once it has been evicted. */
  bytesOf({ group }: ScopeState, hash: string): MaybePromise<Buffer | undefined> {
    const { tiers } = this.#services;
    const key = dictionaryKey(group.id, hash);
    return andThen(tiers.memory.get(key) ?? tiers.get(key, {}), (entry) =>
      entry?.digest === hash && isBytesEntry(entry) ? entry.body : void release(entry),
    );
  }

  #scopeFor(host: string | undefined): Scope {
    const name = host === undefined ? 'folders' : `host ${host}`;
    let scope = this.#scopes.get(name);
    if (!scope) {
      const state = { group: scopeOf(this.#site, host), host, current: undefined, earlier: [] };
      scope = { state, readAt: -Infinity, remindedAt: -Infinity, reading: undefined };
      this.#scopes.set(name, scope);
    }
    return scope;
  }

  #staysAs(scope: Scope, state: ScopeState): () => boolean {
    return () => this.#recent(scope) === state;
  }

  #recent(scope: Scope): MaybePromise<ScopeState> {
    const age = this.#services.clock.monotonic() - scope.readAt;
    const reading = age > MAX_AGE.fresh ? this.#read(scope) : undefined;
    return reading && age > MAX_AGE.usable ? reading : scope.state;
  }

  #read(scope: Scope): Promise<ScopeState> {
    return (scope.reading ??= this.#load(scope).finally(() => (scope.reading = undefined)));
  }

  async #load(scope: Scope): Promise<ScopeState> {
    const { tiers, background, clock } = this.#services;
    const { group, host } = scope.state;
    let record: SiteRecord | undefined;
    // The last copy is the one that the cluster has agreed on.
    for await (const entry of tiers.copiesOf(recordKey(group))) record = recordIn(entry) ?? record;
    const announced = record?.current;
    const isStored = announced !== undefined && (await tiers.isPersisted(dictionaryKey(group.id, announced)));
    const current = isStored ? announced : undefined;
    const earlier = record?.earlier.filter(({ until }) => until > clock.now()) ?? [];

    if (record) background.markUsed(recordKey(group));
    for (const hash of [...earlier.map((each) => each.hash), ...(current === undefined ? [] : [current])])
      for (const key of [dictionaryKey(group.id, hash), sourcesKey(group, hash)]) background.markUsed(key);
    // A new worker may have new access rules, so it has even a stored dictionary checked once.
    const isMissing = !record || current !== announced;
    const isFirst = scope.readAt === -Infinity;
    scope.readAt = clock.monotonic();
    if (isMissing && scope.state.current !== undefined && tiers.isComplete) scope.remindedAt = -Infinity;
    if ((isFirst || isMissing) && scope.readAt - scope.remindedAt > REMINDER_INTERVAL) {
      scope.remindedAt = scope.readAt;
      if (record || host === undefined || !isFirst) background.enqueuePage({ site: this.#site, host });
    }

    // What a Redis that is down might hold is taken to be unchanged.
    if (!record && !tiers.isComplete) return scope.state;
    const state = { group, host, current, earlier };
    return JSON.stringify(state) === JSON.stringify(scope.state) ? scope.state : (scope.state = state);
  }
}

/** The milliseconds that are left of an earlier dictionary. Undefined for the current one. */
export function lifetimeIn({ earlier }: ScopeState, hash: string, now: number): number | undefined {
  const until = earlier.find((each) => each.hash === hash)?.until;
  return until === undefined ? undefined : Math.max(0, until - now);
}

/** Whether pages may be compressed against this dictionary. */
export function isKnownIn({ current, earlier }: ScopeState, hash: string): boolean {
  return hash === current || earlier.some((each) => each.hash === hash);
}
