// <staticContent>, <defaultDocument> and <directoryBrowse>.
import type { Tree } from '@bellows/config';
import type { Element, Section } from '../element.ts';
import { matcherOf, regionsOf, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

const TIME_SPAN = /^(?:(\d+)\.)?(\d+):(\d+)(?::(\d+)(?:\.\d+)?)?$/;
const DAY_IN_SECONDS = 86_400;

/** Empty for `.`, which stands for names with no extension. */
const extensionOf = ({ values }: Element): string =>
  (values.fileExtension ?? '').trim().replace(/^\*?\./, '');
const mimeMapsOf = ({ server }: Scope): Map<string, Element | undefined> =>
  server.child('staticContent').table(extensionOf, 'mimeMap');

function typeIn(entry: Element | undefined, translation: Translation): string | undefined {
  const type = entry?.values.mimeType?.trim().replace(/\s+;/, ';');
  return entry && translation.accepts(entry, { static: { forceType: type } }) ? type : undefined;
}

function typesOf(scope: Scope, translation: Translation): Tree {
  const maps = mimeMapsOf(scope);
  const anyType = typeIn(maps.get('*'), translation);
  const types: [string, string][] = [];
  for (const [extension, entry] of maps) {
    if (/^[\w+~-]+$/.test(extension)) types.push([extension, typeIn(entry, translation) ?? anyType ?? 'off']);
    else if (entry && extension !== '' && extension !== '*')
      translation.notice(entry, "no effect: a file's type comes from its last extension alone");
  }
  const isCleared = scope.server.child('staticContent').has('clear');
  return {
    serveTypes: anyType === undefined ? (isCleared ? 'listed' : 'known') : 'all',
    defaultType: anyType ?? 'off',
    types: Object.fromEntries(types),
  };
}

function maxAgeOf(cache: Section, translation: Translation): number {
  const given = cache.text('cacheControlMaxAge')?.trim();
  if (given === undefined) return DAY_IN_SECONDS;
  const [span, days = 0, hours, minutes, seconds = 0] =
    TIME_SPAN.exec(/^\d+$/.test(given) ? `${given}.0:0` : given) ?? [];
  if (span === undefined)
    translation.problem(
      cache.last('cacheControlMaxAge') as Element,
      `${JSON.stringify(given)} is not a time span such as 7.00:00:00`,
    );
  return Number(days) * DAY_IN_SECONDS + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

function clientCacheOf(cache: Section, translation: Translation): Tree {
  const element = cache.last();
  if (!element) return { cacheControl: 'off' };
  const mode = cache.text('cacheControlMode');
  const directives = [
    cache.text('cacheControlCustom')?.trim(),
    mode === 'DisableCache' && 'no-cache',
    mode === 'UseMaxAge' && `max-age=${maxAgeOf(cache, translation)}`,
  ];
  const date = cache.text('httpExpires');
  const hasEtag = cache.flag('setEtag');
  const settings = {
    cacheControl: directives.filter(Boolean).join(', ') || 'off',
    expires: date === undefined ? undefined : (mode === 'UseExpires' && date) || 'off',
    etag: hasEtag === undefined ? undefined : hasEtag ? 'content' : 'none',
  };
  return translation.accepts(element, { static: settings }) ? settings : {};
}

function indexOf(documents: Section, translation: Translation): string[] {
  if (documents.flag('enabled') === false) return [];
  const names = documents
    .child('files')
    .entries('value', 'add', true)
    .flatMap((entry) => {
      const name = (entry.values.value ?? '')
        .trim()
        .replaceAll('\\', '/')
        .replace(/^[.~]?\//, '');
      return translation.accepts(entry, { static: { index: [name] } }) ? name : [];
    });
  return names.filter(
    (name, at) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === at,
  );
}

export function staticContentOf(scope: Scope, translation: Translation): Tree {
  const { server } = scope;
  return {
    static: {
      index: indexOf(server.child('defaultDocument'), translation),
      listing: server.child('directoryBrowse').flag('enabled') ? 'on' : 'forbidden',
      // With --php, unknown paths would otherwise go to index.php.
      fallback: 'off',
      ...clientCacheOf(server.child('staticContent/clientCache'), translation),
      ...typesOf(scope, translation),
    },
  };
}

/** The rules for `<mimeMap fileExtension=".">`. */
export function extensionlessRules(scopes: readonly Scope[], translation: Translation): Tree[] {
  const regions = regionsOf(scopes, (scope) => [mimeMapsOf(scope).get('') ?? []].flat());
  return [...regions].map(([entry, region]) => ({
    name: entry.at,
    ...matcherOf(region),
    filePattern: '^[^.]+$',
    static: { forceType: typeIn(entry, translation) },
  }));
}
