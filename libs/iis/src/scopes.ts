// The paths that have a configuration of their own, and the rules that match them.
import { escapeRegExp, type Report, type Tree } from '@bellows/config';
import { hasWildcard } from '@bellows/rules';
import { Section, type Element } from './element.ts';

export interface Scope {
  /** A URL path with no trailing slash. The root's is empty. */
  readonly path: string;
  /** Where it is first configured. */
  readonly at: string;
  readonly parent: Scope | undefined;
  readonly server: Section;
  readonly aspNet: Section;
}

/** The paths for which an entry is in effect: those of its scope, less those of the inner scopes that drop it. */
export interface Region {
  readonly scope: Scope;
  readonly except: string[];
}

const depthOf = (path: string): number => path.split('/').length;

/** Outer scopes come first. The layers of one path keep their order, which has outer files first. */
export function scopesOf(layers: readonly Element[]): Scope[] {
  const own = new Map<string, Element[]>();
  for (const layer of layers.toSorted((a, b) => depthOf(a.scope) - depthOf(b.scope)))
    own.set(layer.scope.toLowerCase(), [...(own.get(layer.scope.toLowerCase()) ?? []), layer]);
  const scopes = new Map<string, Scope>();
  for (const [key, elements] of own) {
    let parent: Scope | undefined;
    for (let outer = key; !parent && outer !== '';)
      parent = scopes.get((outer = outer.replace(/\/[^/]*$/, '')));
    const within = (inherited: Section | undefined, name: string): Section =>
      new Section(...(inherited?.elements ?? []), ...new Section(...elements).child(name).elements);
    const [{ scope: path, at }] = elements as [Element];
    scopes.set(key, {
      path,
      at,
      parent,
      server: within(parent?.server, 'system.webServer'),
      aspNet: within(parent?.aspNet, 'system.web'),
    });
  }
  return [...scopes.values()];
}

/** The region of each entry that `entriesOf` gives for some scope, in the order in which they first appear. */
export function regionsOf(
  scopes: readonly Scope[],
  entriesOf: (scope: Scope) => readonly Element[],
): Map<Element, Region> {
  const regions = new Map<Element, Region>();
  const inEffect = new Map<Scope | undefined, ReadonlySet<Element>>();
  for (const scope of scopes) {
    const entries = new Set(entriesOf(scope));
    inEffect.set(scope, entries);
    for (const entry of entries) if (!regions.has(entry)) regions.set(entry, { scope, except: [] });
    for (const entry of inEffect.get(scope.parent) ?? [])
      if (!entries.has(entry)) regions.get(entry)?.except.push(scope.path);
  }
  return regions;
}

/** A pattern for the start of these paths, and of all below them. */
export const underAny = (paths: readonly string[]): string =>
  `(?:${paths.map(escapeRegExp).join('|')})(?:/|$)`;

/** A pattern that matches the empty start of the region's paths. */
export function regionPattern({ scope: { path }, except }: Region): string {
  return `^${path === '' ? '' : `(?=${underAny([path])})`}${except.length === 0 ? '' : `(?!${underAny(except)})`}`;
}

/** The matcher of a rule for the region. Such rules merge in the order in which they are written. */
export function matcherOf(region: Region): Tree {
  const { path } = region.scope;
  const isPlain = region.except.length === 0 && !hasWildcard(path) && !/%|\s$/.test(path);
  return isPlain ? { path: path || '/' } : { pattern: regionPattern(region) };
}

/** IIS refuses to override what an outer level has locked. Bellows holds to that for whole sections that restrict access. */
export function checkLocks({ server, aspNet }: Scope, report: Report): void {
  const names = ['authorization', 'authentication', 'ipSecurity', 'access', 'requestFiltering'];
  const sections = [
    ...names.map((name) => server.child(`security/${name}`)),
    server.child('handlers'),
    aspNet.child('authorization'),
  ];
  for (const { elements } of sections) {
    const locked = elements.find(({ isLocked }) => isLocked);
    const inner =
      locked &&
      elements.slice(elements.indexOf(locked)).find(({ scope }) => scope.length > locked.scope.length);
    if (inner)
      report.problem(
        inner.at,
        `<${inner.name}>: it is locked at ${locked.at}. Remove the lock or this section`,
      );
  }
}
