// Translates a site's web.config files. The root's settings are the top level, and each other path's changes are a rule.
import { basename } from 'node:path';
import { merge, type Tree } from '@bellows/config';
import { isWithin, realPath } from '@bellows/static';
import { changesFrom } from './changes.ts';
import { DEFAULTS, DEFAULTS_FILE } from './files/defaults.ts';
import { findWebConfigs } from './files/find.ts';
import { SiteFiles } from './files/site-files.ts';
import { parse, readXmlFile, type XmlElement } from './files/xml.ts';
import { rewritingOf } from './rewrite/rules.ts';
import { checkLocks, matcherOf, scopesOf, type Scope } from './scopes.ts';
import { accessOf } from './sections/access.ts';
import { compressionCacheOf, compressionOf } from './sections/compression.ts';
import { errorsOf } from './sections/errors.ts';
import { handlerRules, readsOriginalUrl } from './sections/handlers.ts';
import { headersOf } from './sections/headers.ts';
import { checkModules } from './sections/modules.ts';
import { listenerLimitsOf, requestFilteringOf } from './sections/request-filtering.ts';
import { extensionlessRules, staticContentOf } from './sections/static-content.ts';
import type { Translation } from './translation.ts';

const unlessEmpty = (list: Tree[]): Tree[] | undefined => (list.length > 0 ? list : undefined);

function readSite(document: XmlElement, path: string, root: string, { report }: Translation): SiteFiles {
  const files = new SiteFiles(report);
  files.add(parse(DEFAULTS, DEFAULTS_FILE), DEFAULTS_FILE, '');
  files.paths.clear();
  files.add(document, path, '');
  const real = realPath(path);
  for (const [other, folder] of findWebConfigs(root))
    if (folder !== '' || realPath(other) !== real) files.add(readXmlFile(other), other, folder);
  return files;
}

function settingsOf(scope: Scope, ownFiles: readonly string[], translation: Translation): Tree {
  checkLocks(scope, translation.report);
  checkModules(scope, translation);
  return {
    ...staticContentOf(scope, translation),
    ...compressionOf(scope, translation),
    ...errorsOf(scope, translation),
    ...requestFilteringOf(scope, ownFiles, translation),
    ...accessOf(scope, translation),
  };
}

function scopeRules(settings: ReadonlyMap<Scope | undefined, Tree>, scopes: readonly Scope[]): Tree[] {
  return scopes.slice(1).flatMap((scope) => {
    const changes = changesFrom(settings.get(scope.parent) ?? {}, settings.get(scope) ?? {});
    return Object.keys(changes).length === 0
      ? []
      : [{ name: scope.at, ...matcherOf({ scope, except: [] }), ...changes }];
  });
}

/** Returns the settings, and the real paths of the files that they came from. */
export function translateWebConfig(
  document: XmlElement,
  path: string,
  root: string,
  translation: Translation,
): [values: Tree, files: string[]] {
  const { layers, paths } = readSite(document, path, root, translation);
  const realPaths = [...paths].flatMap((each) => realPath(each) ?? []);
  const inRoot = [...paths, ...realPaths].filter(
    (each) => isWithin(root, each) || isWithin(realPath(root) ?? root, each),
  );
  const ownFiles = ['web.config', ...inRoot.map((each) => basename(each))];

  const scopes = scopesOf(layers);
  const [top] = scopes as [Scope];
  const settings = new Map(scopes.map((scope) => [scope, settingsOf(scope, ownFiles, translation)]));
  const [headers, headerRules] = headersOf(scopes, translation);
  const { rewrites, maps, assignments } = rewritingOf(scopes, translation);
  // Application Request Routing sends the proxied server its own name. --upstream stands for a handler, which gets the client's.
  const ownHost =
    rewrites.some(({ proxy }) => proxy) && !top.server.child('proxy').flag('preserveHostHeader');
  const hostRule = {
    name: 'Proxied rewrites',
    upstreamPattern: '^',
    when: assignments.has('HTTP_HOST') ? '!HTTP_HOST' : undefined,
    proxy: { preserveHost: false },
  };
  const keepsAlive = top.server.child('httpProtocol').flag('allowKeepAlive') !== false;
  const values = merge(
    { root, ignoreCase: true, ...settings.get(top) },
    {
      ...compressionCacheOf(top, translation),
      limits: { ...listenerLimitsOf(scopes), requestsPerConnection: keepsAlive ? undefined : 1 },
      variables: unlessEmpty(assignments.variables),
      requestHeaders: unlessEmpty(assignments.requestHeaders),
      headers: unlessEmpty([...headers, ...assignments.headers]),
      rewriting: {
        guardOriginal: rewrites.length > 0 || undefined,
        passOriginal: readsOriginalUrl(top) || undefined,
        maps: unlessEmpty(maps),
      },
      rewrites: unlessEmpty(rewrites.map((rewrite) => changesFrom({}, rewrite))),
      rules: unlessEmpty([
        ...scopeRules(settings, scopes),
        ...headerRules,
        ...extensionlessRules(scopes, translation),
        ...handlerRules(scopes, translation),
        ...(ownHost ? [hostRule] : []),
      ]),
    },
  );
  return [changesFrom({ require: 'all' }, values), realPaths];
}
