// <httpCompression> and <urlCompression>.
import { CODING_LEVELS, escapeRegExp, isCoding, type Coding, type Tree } from '@bellows/config';
import { isWindowsPath, type Element, type Section } from '../element.ts';
import { isDefault } from '../files/defaults.ts';
import type { Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

/** IIS's types for some extensions, and the types that mime-db gives the same files. */
const ALIASES = new Map([
  ['application/javascript', 'text/javascript'],
  ['application/x-javascript', 'text/javascript'],
  ['text/xml', 'application/xml'],
  ['text/*', 'application/xml'],
]);
export const COMPRESSED_EXPIRES = 'Wed, 01 Jan 1997 12:00:00 GMT';
export const COMPRESSED_CACHE_CONTROL = 'max-age=86400';

export const not = (flag: boolean | undefined): boolean | undefined =>
  flag === undefined ? undefined : !flag;

/** IIS counts gzip's levels from 0 to 10. */
export function levelOf(coding: Coding, level: number | undefined): number | undefined {
  const { min, max } = CODING_LEVELS[coding];
  return level === undefined ? undefined : Math.min(max, Math.max(min, level));
}

const typeOf = ({ values }: Element): string =>
  (values.mimeType ?? '').replace(/;.*/, '').trim().toLowerCase();
const sourceOf = (type: string): string => escapeRegExp(type).replaceAll('\\*', '.*');

/** A type's most specific entry decides. Undefined leaves Bellows' own set, which includes IIS's. */
function typesOf(section: Section, translation: Translation): string[] | undefined {
  if (section.elements.every(isDefault)) return undefined;
  const all = section.entries(typeOf);
  const catchAlls = all.filter((entry) => typeOf(entry) === '*/*');
  // A second entry for all types marks a complete list, as copied from applicationHost.config.
  const entries = catchAlls.length > 1 ? all.filter((entry) => !isDefault(entry)) : all;
  const choices = new Map<string, boolean>();
  for (const entry of entries) {
    const [type, isOn] = [typeOf(entry), entry.values.enabled !== 'false'];
    if (translation.accepts(entry, { compression: { static: { types: [type] } } })) choices.set(type, isOn);
  }
  for (const [type, alias] of ALIASES)
    if (choices.has(type) && !choices.has(alias)) choices.set(alias, choices.get(type) === true);
  const wanted = [...choices.keys()].filter((type) => choices.get(type));
  const unwanted = [...choices.keys()].filter((type) => !choices.get(type) && type !== '*/*');
  const exclusions = unwanted.map((type) => {
    const spared = wanted.filter((other) => new RegExp(`^${sourceOf(type)}$`).test(other));
    return spared.length === 0
      ? `!${type}`
      : `!~^(?!(?:${spared.map(sourceOf).join('|')})$)${sourceOf(type)}$`;
  });
  const onlyAdds = catchAlls.every(isDefault) && !section.has('clear') && !section.has('remove');
  return [...(onlyAdds ? ['default'] : []), ...wanted, ...exclusions];
}

function codingsOf(section: Section, translation: Translation): Tree {
  const codings: Tree = {};
  for (const [name, scheme] of section.table('name', 'scheme')) {
    if (!isCoding(name)) {
      if (scheme)
        translation.notice(scheme, `no effect: Bellows has no coding called ${JSON.stringify(name)}`);
      continue;
    }
    const values = scheme?.values ?? {};
    const level = (given: string | undefined): number | undefined =>
      levelOf(name, given === undefined ? undefined : Number(given));
    codings[name] = {
      enabled:
        scheme !== undefined &&
        (values.doStaticCompression !== 'false' || values.doDynamicCompression !== 'false'),
      best: level(values.staticCompressionLevel),
      quick: level(values.dynamicCompressionLevel),
    };
  }
  return codings;
}

export function compressionOf({ server }: Scope, translation: Translation): Tree {
  const [http, url] = [server.child('httpCompression'), server.child('urlCompression')];
  const schemes = http.entries('name', 'scheme');
  const isOn = (name: string): boolean | undefined =>
    schemes.length > 0 && schemes.every(({ values }) => values[name] === 'false') ? false : url.flag(name);
  const sendsHeaders = http.flag('sendCacheHeaders') || undefined;
  const [staticTypes, dynamicTypes] = ['staticTypes', 'dynamicTypes'].map((name) =>
    typesOf(http.child(name), translation),
  );
  // IIS's dynamic module also compresses a file whose type only that module lists.
  const isForFilesToo = (type: string): boolean =>
    /^[^!*]+\/[^*]+$/.test(type) && !staticTypes?.includes(type);
  const added = isOn('doDynamicCompression') === false ? [] : (dynamicTypes ?? []).filter(isForFilesToo);
  return {
    compression: {
      static: {
        enabled: isOn('doStaticCompression'),
        types: added.length === 0 ? staticTypes : [...(staticTypes ?? ['default']), ...added],
      },
      dynamic: {
        enabled: isOn('doDynamicCompression'),
        types: dynamicTypes,
      },
      minSize: http.number('minFileSizeForComp'),
      http10: not(http.flag('noCompressionForHttp10')),
      proxied: not(http.flag('noCompressionForProxies')),
      expires: sendsHeaders && (http.text('expiresHeader') || COMPRESSED_EXPIRES),
      cacheControl: sendsHeaders && (http.text('cacheControlHeader') || COMPRESSED_CACHE_CONTROL),
      ...codingsOf(http, translation),
    },
  };
}

/** `cache.dir`, unless the folder is one on Windows. */
export function cacheFolderOf(
  given: string | undefined,
  notice: (reason: string) => void,
): string | undefined {
  if (!given || !(isWindowsPath(given) || given.includes('\\'))) return given || undefined;
  notice(`${given} is a Windows path, so Bellows uses its own cache folder. See --cache-dir`);
  return undefined;
}

/** The settings of `<httpCompression>` that hold for the whole process. */
export function compressionCacheOf({ server }: Scope, translation: Translation): Tree {
  const http = server.child('httpCompression');
  const megabytes = http.number('maxDiskSpaceUsage');
  const [high, low] = ['Disable', 'Enable'].map((word) => http.number(`dynamicCompression${word}CpuUsage`));
  const ceiling = Math.min(100, Math.max(1, high ?? 90));
  return {
    cache: {
      dir: cacheFolderOf(http.text('directory'), (reason) =>
        translation.notice(http.last('directory') as Element, reason),
      ),
      size:
        http.flag('doDiskSpaceLimiting') === false
          ? 'off'
          : megabytes === undefined
            ? undefined
            : `${Math.max(1, megabytes)}MiB`,
    },
    guard:
      (high ?? low) === undefined
        ? undefined
        : { mode: 'cutoff', high: ceiling, low: Math.min(ceiling, low ?? 50) },
  };
}
