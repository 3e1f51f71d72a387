// Errors that come from a combination of settings.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { relative } from 'node:path';
import { errorCause, errorCode } from '@bellows/files';
import { needsUser } from './conditions.ts';
import type { Config } from './config.ts';
import { mapsUsedBy } from './sections/rewrites.ts';
import { findForwardProxyConflict } from './forward-proxy.ts';
import { layersOf } from './sites.ts';

export type Conflict = [key: string, message: string];

export function findConflict(config: Config): Conflict | undefined {
  return (
    findSettingConflict(config) ??
    findRuleConflict(config) ??
    findRewriteConflict(config) ??
    findHandlerConflict(config) ??
    findForwardProxyConflict(config)
  );
}

function findRuleConflict(config: Config): Conflict | undefined {
  const layers = layersOf(config);
  const defined = layers.flatMap(([, { replace }]) => Object.keys(replace?.filters ?? {}));
  const canLogIn = layers.some(([, { auth }]) => auth?.type) && layers.some(([, { auth }]) => auth?.users);
  for (const [key, { replace, require: required, static: files, ignoreCase }] of layers) {
    if (ignoreCase !== undefined && key.includes('rules'))
      return [[...key, 'ignoreCase'].join('.'), 'set it for a whole site, not in a rule'];
    if (files?.typesFile !== undefined && !existsSync(files.typesFile))
      return [[...key, 'static.typesFile'].join('.'), `${files.typesFile} does not exist`];
    const unknown = replace?.use?.find((name) => !defined.includes(name));
    if (unknown !== undefined)
      return [[...key, 'replace.use'].join('.'), `no filter is called ${JSON.stringify(unknown)}`];
    if (!canLogIn && needsUser(required))
      return [[...key, 'require'].join('.'), 'needs auth.type and auth.users to be set'];
  }
  return undefined;
}

function findRewriteConflict(config: Config): Conflict | undefined {
  const layers = layersOf(config);
  const defined = layers.flatMap(([, { rewriting }]) => (rewriting?.maps ?? []).map(({ name }) => name));
  for (const [key, { rewrites = [], rewriting }] of layers) {
    for (const [index, { file }] of (rewriting?.maps ?? []).entries())
      if (file !== undefined && !existsSync(file))
        return [[...key, 'rewriting.maps', index].join('.'), `${file} does not exist`];
    for (const [index, rewrite] of rewrites.entries()) {
      if (rewrite.within !== undefined && key.includes('rules'))
        return [[...key, 'rewrites', index, 'within'].join('.'), "only a site's rewrites take this"];
      const unknown = mapsUsedBy(rewrite).find((name) => !defined.includes(name));
      if (unknown !== undefined)
        return [[...key, 'rewrites', index].join('.'), `no map is called ${JSON.stringify(unknown)}`];
    }
  }
  return undefined;
}

function findHandlerConflict(config: Config): Conflict | undefined {
  for (const [key, { cgi }] of layersOf(config)) {
    const byExtension = Object.values(cgi?.extensions ?? {}).includes('php');
    if (!byExtension && cgi?.handler !== 'php') continue;
    // Beside a FastCGI server, a leftover of mod_php is harmless: its files are not sent.
    if (JSON.stringify(config).includes('"protocol":"fcgi"')) return undefined;
    return [
      [...key, 'cgi', byExtension ? 'extensions' : 'handler'].join('.'),
      'PHP runs in php-fpm, whose address is missing. Give it with --php',
    ];
  }
  return undefined;
}

function findSettingConflict({
  compression,
  admin,
  host,
  port,
  redis,
  guard,
  tls,
  listen,
  sites,
}: Config): Conflict | undefined {
  if (compression.minSize > compression.maxSize) {
    return ['compression.maxSize', 'is below compression.minSize, so nothing would be compressed'];
  }
  if (port !== 0 && admin.port === port && admin.host === host) {
    return ['admin.port', `${port} is the public port too. Choose another`];
  }
  if (redis.queueUrl && !redis.url) return ['redis.queueUrl', 'needs redis.url too, for the cache'];
  if (![{ tls }, ...sites].some((each) => each.tls.cert) && listen.some((each) => each.tls))
    return ['listen', 'a port with tls needs tls.cert and tls.key'];
  if (guard.low > guard.high) return ['guard.low', 'must be at most guard.high'];
  return undefined;
}

export function checkRoots({ root, cache, sites }: Config): Conflict | undefined {
  const ofSites = sites.map((site, index) =>
    checkRoot(`sites.${index}.root`, site.root, cache, site.rootMayBeMissing),
  );
  return checkRoot('root', root, cache) ?? ofSites.find(Boolean);
}

function checkRoot(
  key: string,
  root: string | undefined,
  cache: Config['cache'],
  mayBeMissing = false,
): Conflict | undefined {
  if (root === undefined) return undefined;
  try {
    if (!statSync(root).isDirectory()) return [key, `${root} is not a folder`];
    accessSync(root, constants.X_OK);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT')
      return [key, `the folder ${root} cannot be read: ${errorCause(error)}`];
    if (!mayBeMissing) return [key, `the folder ${root} does not exist`];
  }
  if (!relative(cache.dir, root).startsWith('..')) {
    return [
      'cache.dir',
      `${cache.dir} holds the root, and the cache is never served. Give it a folder of its own`,
    ];
  }
  return undefined;
}
