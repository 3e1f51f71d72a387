// mod_cache. Its disk and socache providers both become the response cache.
import { escapeRegExp, UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, duration, isOn, notice, simple, SOME, wholeNumber, type Directive } from './directive.ts';
import { serverState } from './ports.ts';

const MAX_BODY = 64 * 1024 * 1024;
/** Apache's own default for CacheDefaultExpire. */
const DEFAULT_EXPIRE = '1h';

/** A scheme, perhaps with a host and a path. A host that starts with `*` or a dot matches the end of a name. */
function urlPattern(url: string): string {
  const [, scheme, host = '', port, path = ''] =
    /^(\w+)(?::\/\/([^/:]*)(?::(\d+))?(\/.*)?|:)?$/.exec(url) ?? [];
  if (scheme === undefined) throw new UserError('needs a path, or the start of a URL such as http://');
  const name = host.replace(/^\*/, '');
  const start = name !== host || /^(\.|$)/.test(host) ? '[^/]*' : '';
  const isUsual = `${scheme}:${port}` === 'http:80' || `${scheme}:${port}` === 'https:443';
  const end = port === undefined ? '(:\\d+)?' : isUsual ? '' : `:${port}`;
  return `(?i)^${scheme}://${start}${escapeRegExp(name)}${end}${escapeRegExp(path || '/')}`;
}

/** Apache compares the start of the path, not whole segments. A URL is for the forward proxy. */
function setUnder(server: Section, prefix: string, isEnabled: boolean): void {
  const { at, name } = server.translation.current;
  const isPath = prefix.startsWith('/');
  const rule = server.addRule(
    `${at} ${name}`,
    isPath ? { pattern: `^${escapeRegExp(prefix)}` } : { upstreamPattern: urlPattern(prefix) },
  );
  rule.set('proxy.cache', isEnabled);
  if (!isPath) rule.set('forward', true);
}

function readEnable([type, prefix]: [string, ...string[]], section: Section): void {
  choice(type, 'disk', 'socache', 'mem', 'fd');
  if (section.kind === 'rule') return section.set('proxy.cache', true);
  if (prefix === undefined) throw new UserError('needs a path, or must be within a <Location>');
  setUnder(section, prefix, true);
  section.translation.defer(() => {
    const forwards = section.get('forwardProxy.enabled') ?? section.main.get('forwardProxy.enabled');
    if (!prefix.startsWith('/') && !forwards && section.state(serverState).hosts.length === 0)
      section.notice('no effect with a whole URL, which is for forward proxies. Give a path');
    else if (prefix === '/' && forwards && !(section.get('rules') as Tree[]).some(({ forward }) => forward))
      section.notice('a path does not cover the forward proxy. For that, add CacheEnable disk http://');
  });
}

function readDisable([word]: [string, ...string[]], section: Section): void {
  const isInSection = section.kind === 'rule';
  if (!isInSection && !/^(\/|\w+:)/.test(word))
    return section.notice('no effect without a path, unless it is within a <Location>');
  if (isInSection && word.toLowerCase() === 'off') return;
  const { server, translation } = section;
  // It overrules every CacheEnable, also a later one and a virtual host's, so its rule comes last.
  translation.defer(() => {
    const hosts = server.kind === 'main' ? server.state(serverState).hosts.map((host) => host.section) : [];
    for (const each of [server, ...hosts]) {
      if (!isInSection) setUnder(each, word, false);
      else
        each
          .addRule(`${translation.current.at} CacheDisable`, { ...section.matchers })
          .set('proxy.cache', false);
    }
  });
}

/** Apache gives its default lifetime to fewer responses than `proxy.cacheLifetime` does by itself. */
function setDefaultLifetime(section: Section, key: string, value: string): void {
  section.set(key, value);
  const inherited = (name: string): unknown =>
    section.get(name) ?? section.server.get(name) ?? section.main.get(name);
  section.translation.defer(() => {
    section.set('proxy.cacheLifetime', inherited('proxy.cacheLifetime') ?? DEFAULT_EXPIRE);
    section.set('proxy.cacheLifetimeFor', inherited('proxy.cacheLifetimeFor') ?? 'etag-only');
  });
}

/** An `.htaccess` may hold these, but it applies to files, and only an upstream's responses are stored. */
function outsideHtaccess(directive: Directive): Directive {
  return {
    ...directive,
    context: 'all',
    read: (args, section, ...rest) =>
      section.translation.allowed
        ? section.notice('no effect on files, which are always served as they are now')
        : directive.read?.(args, section, ...rest),
  };
}

const HONOURED: Directive[] = [
  { names: 'CacheEnable', count: [1, 2], note: '`proxy.cache`, for any provider', read: readEnable },
  { names: 'CacheDisable', note: '`proxy.cache`', read: readDisable },
  {
    names: 'CacheDefaultExpire',
    note: '`proxy.cacheLifetime`',
    read: ([word], section) => setDefaultLifetime(section, 'proxy.cacheLifetime', duration(word)),
  },
  {
    names: 'CacheIgnoreNoLastMod',
    note: '`proxy.cacheLifetimeFor`',
    read([word], section) {
      if (isOn(word)) setDefaultLifetime(section, 'proxy.cacheLifetimeFor', 'no-last-modified');
      else section.set('proxy.cacheLifetimeFor', 'etag-only');
    },
  },
  simple('CacheMaxExpire', 'proxy.cacheMaxLifetime', undefined, duration),
  simple('CacheLastModifiedFactor', 'proxy.cacheHeuristic', undefined, (word) => {
    if (!/^\d*\.?\d+$/.test(word)) throw new UserError(`expected a number, not ${JSON.stringify(word)}`);
    return Math.min(100, Math.round(100 * Number(word)));
  }),
  simple('CacheMaxFileSize CacheSocacheMaxSize', 'proxy.cacheMaxSize', undefined, (word) =>
    Math.max(1, Math.min(MAX_BODY, wholeNumber(word))),
  ),
  simple('CacheLockMaxAge', 'proxy.cacheLockTimeout', undefined, duration),
  simple('CacheStaleOnError', 'proxy.cacheStaleIfError', undefined, (word) => (isOn(word) ? '1d' : 'off')),
  simple('CacheIgnoreCacheControl', 'proxy.cacheIgnoreReload', undefined, isOn),
  simple('CacheHeader', 'proxy.cacheHeader', undefined, isOn),
  {
    names: 'CacheIgnoreHeaders',
    count: SOME,
    note: '`proxy.cacheIgnoreHeaders`',
    read(names, section) {
      if (names[0].toLowerCase() === 'none') section.set('proxy.cacheIgnoreHeaders', []);
      else section.add('proxy.cacheIgnoreHeaders', ...names);
    },
  },
];

export const CACHE: Directive[] = [
  ...HONOURED.map(outsideHtaccess),
  notice(
    'CacheRoot CacheDirLevels CacheDirLength CacheMinFileSize CacheReadSize CacheReadTime CacheSocache CacheSocacheMaxTime CacheSocacheMinTime CacheSocacheReadSize CacheSocacheReadTime',
    'No effect: responses are kept with the variants, in `cache.dir` and Redis',
  ),
  notice(
    'CacheLock CacheLockPath CacheQuickHandler CacheDetailHeader',
    'No effect: fetches are always collapsed, access rules always run first, and `Cache-Status` has the details',
  ),
  notice(
    'CacheStorePrivate CacheStoreNoStore CacheStoreExpired CacheMinExpire',
    'No effect: nothing is stored, or kept fresh, against what the upstream says',
  ),
  notice(
    'CacheIgnoreQueryString CacheIgnoreURLSessionIdentifiers CacheKeyBaseURL',
    'No effect: the key always holds the whole URL, or one client could choose what others get',
  ),
];
