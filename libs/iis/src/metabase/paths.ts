// What a metabase says of its sites' paths: where compression is on, and what is restricted.
import { escapeRegExp, type Tree } from '@bellows/config';
import { changesFrom } from '../changes.ts';
import { underAny } from '../scopes.ts';
import type { Translation } from '../translation.ts';
import type { Properties } from './properties.ts';

const LOCATION = /^\/LM\/W3SVC(?:\/(\d+)(?:\/ROOT(\/.*)?)?)?$/i;
/** The properties that can deny an anonymous GET, and the tests of their values. In a number, bit 0 is the named flag. */
const DENIALS: Record<string, (value: string) => boolean> = {
  AuthFlags: (value) => !/AuthAnonymous/i.test(value) && Number(value) % 2 !== 1,
  AccessFlags: (value) =>
    /AccessNoRemoteRead/i.test(value) || (!/AccessRead/i.test(value) && Number(value) % 2 !== 1),
  AccessSSLFlags: (value) => /RequireCert/i.test(value) || (Number(value) & 64) !== 0,
  IPSecurity: (value) => value !== '',
};

interface Node {
  /** Undefined for the service, whose properties every site inherits. */
  readonly site: string | undefined;
  /** In lower case, with no trailing slash. */
  readonly path: string;
  readonly properties: Properties;
}

/** The innermost node of each site that has the property at this path. */
function sourcesOf(nodes: readonly Node[], name: string, path: string): Properties[] {
  const sites = new Set(nodes.flatMap(({ site }) => site ?? []));
  const setting = nodes.filter(
    (node) => node.properties.attribute(name) && `${path}/`.startsWith(`${node.path}/`),
  );
  return [...(sites.size > 0 ? sites : [undefined])].flatMap(
    (site) => setting.findLast((node) => node.site === site || node.site === undefined)?.properties ?? [],
  );
}

/** The file does not say which of its sites is served, so a path is restricted if it is in any of them. */
function settingsAt(nodes: readonly Node[], path: string): Tree {
  const denials = Object.entries(DENIALS).flatMap(([name, denies]) =>
    sourcesOf(nodes, name, path)
      .filter((source) => denies(source.text(name) ?? ''))
      .map((source) => ({ name, source })),
  );
  for (const { name, source } of denials)
    source.notice(
      name,
      `this restricts access to ${source.location}, so that path gets 403. Import the file, and set "require"`,
    );
  const isOn = (name: string): boolean | undefined => {
    const flags = sourcesOf(nodes, name, path).map((source) => source.flag(name));
    return flags.length === 0 ? undefined : !flags.includes(false);
  };
  return {
    require: denials.length > 0 ? 'none' : 'all',
    requireTls: sourcesOf(nodes, 'AccessSSLFlags', path).some((source) => {
      const value = source.text('AccessSSLFlags') ?? '';
      return /AccessSSL(128)?\b/i.test(value) || (Number(value) & 0x108) !== 0;
    }),
    compression: {
      static: { enabled: isOn('DoStaticCompression') },
      dynamic: { enabled: isOn('DoDynamicCompression') },
    },
  };
}

/** Each line of `ScriptMaps` starts with an extension whose files are run. */
function scriptRules(nodes: readonly Node[]): Tree[] {
  const maps = nodes.flatMap(({ properties }) => properties.attribute('ScriptMaps') ?? []);
  const extensions = new Set(
    maps.flatMap(({ value }) => value.toLowerCase().match(/(?<=^|\s)\.\w+(?=,)/g) ?? []),
  );
  const filePattern = `(?:${[...extensions].map(escapeRegExp).join('|')})$`;
  return extensions.size === 0 ? [] : [{ name: maps[0]?.at, filePattern, static: { scripts: 'all' } }];
}

export function pathRules(all: readonly Properties[], translation: Translation): Tree[] {
  const depthOf = ({ properties }: Node): number => properties.location.split('/').length;
  const nodes = all.flatMap((properties): Node[] => {
    const [isWeb, site, path = ''] = LOCATION.exec(properties.location) ?? [];
    return isWeb === undefined ? [] : [{ site, path: path.toLowerCase(), properties }];
  });
  nodes.sort((a, b) => depthOf(a) - depthOf(b));
  const first = nodes[0]?.properties.element;
  if (first)
    translation.notice(
      first,
      'of the sites in a metabase, only compression and restrictions are read. Give the root as DIR',
    );

  const settings = new Map<string, Tree>();
  const rules = nodes.flatMap(({ path, properties }) => {
    if (settings.has(path)) return [];
    const outer = [...settings].findLast(([other]) => path.startsWith(`${other}/`))?.[1];
    settings.set(path, settingsAt(nodes, path));
    const changes = changesFrom(outer ?? { require: 'all', requireTls: false }, settings.get(path) ?? {});
    return Object.keys(changes).length === 0
      ? []
      : [{ name: properties.element?.at, pattern: `^${underAny([path])}`, ...changes }];
  });
  return [...rules, ...scriptRules(nodes)];
}
