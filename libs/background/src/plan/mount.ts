import type { DocumentRoot } from '@bellows/static';
import { NOTHING, type Plan, type Planner, type Reached } from './planner.ts';

/** What `retain` needs to know of an immutable file. */
export interface Retention {
  readonly url: string;
  readonly retain: number;
  readonly isGuarded: boolean;
  readonly mayStore: boolean;
}

/** A site's rules, as they apply to the files of one folder. */
export interface MountRules {
  plannerFor(path: string): Planner;
  /** Undefined if no GET can reach the file. */
  reach(path: string, planner: Planner): Reached | undefined;
}

/** A folder that a site serves. */
export class Mount {
  readonly site: string;
  readonly root: DocumentRoot;
  /** The start of its files' URL paths. */
  readonly prefix: string;
  /** The prefix of its files' names in the inventory. It distinguishes mounts, and is empty for the root. */
  readonly label: string;
  readonly #rules: MountRules;

  constructor(site: string, prefix: string, root: DocumentRoot, rules: MountRules) {
    this.site = site;
    this.root = root;
    this.prefix = prefix;
    this.label = site.trim() + prefix;
    this.#rules = rules;
  }

  plan(path: string, size: number): Plan {
    const planner = this.#rules.plannerFor(path);
    const file = planner.policy.decline(path, size) ? undefined : this.#rules.reach(path, planner);
    return file ? planner.plan(file, size) : NOTHING;
  }

  retention(path: string): Retention | undefined {
    const planner = this.#rules.plannerFor(path);
    const { retain } = planner.config;
    const file =
      retain > 0 && planner.policy.isImmutable(path) ? this.#rules.reach(path, planner) : undefined;
    // A retained file is served in spite of rewrites, so it must be one that they leave alone while it is there.
    if (!file || file.isRewritten) return undefined;
    return { url: file.url, retain, isGuarded: file.isGuarded, mayStore: planner.mayStore(file) };
  }

  /** Whether `plan` would leave out a page at this path for a reason other than its absence. */
  withholds(path: string, size: number): boolean {
    return this.root.resolve(path) !== undefined && !this.plan(path, size).page;
  }
}
