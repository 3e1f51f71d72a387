// Rewrites the upstream's addresses in response headers to the public ones, like nginx's `proxy_redirect`.
import type { Config, UpstreamAddress } from '@bellows/config';
import { isUnder, type ReplyHeaders } from '@bellows/http';
import { joinPaths } from './spelling.ts';
import type { Upstream } from './upstream.ts';

type Pairs = [from: string, to: string][];

/** As the HTML standard reads it: the `url=` and the quotes may be left out. */
const URL_IN_REFRESH = /^([\d.]+[ \t]*[;, \t][ \t]*(?:url[ \t]*=[ \t]*)?['"]?)([^'"]*)/i;
const URL_IN_LINK = /((?:^|,)[ \t]*<)([^<>]*)/g;

function replaceStart(value: string, pairs: Pairs): string {
  const [, path = '', tail = ''] = /^([^?#]*)(.*)$/s.exec(value) ?? [];
  for (const [from, to] of pairs) {
    // Leading slashes are merged, so this never yields "//host", which a browser would take for another site.
    if (isUnder(path, from) || `${path}/` === from)
      return joinPaths(to, path.slice(from.length).replace(/^[/\\]+/, '/')) + tail;
  }
  return value;
}

/** The origin by which an upstream calls itself in a URL. */
function webOrigin({ origin, protocol }: UpstreamAddress): string {
  if (protocol === 'http' || protocol === 'https') return origin;
  return new URL(origin.replace(protocol, protocol === 'h2' ? 'https' : 'http')).origin;
}

/** Whether the application gets the rest of the prefix as `SCRIPT_NAME`, and so writes public paths itself. */
const isMounted = (protocol: UpstreamAddress['protocol'], prefix: string, base: string): boolean =>
  (protocol === 'scgi' || protocol === 'uwsgi') &&
  joinPaths(encodeURI(prefix), '/').endsWith(joinPaths(base, '/'));

/**
 * `prefix` is the route's prefix, `host` the client's `Host`, and `forwardedPrefix` the `X-Forwarded-Prefix` that
 * was sent.
 */
export function mapBack(
  headers: ReplyHeaders,
  settings: Config['proxy'],
  upstream: Upstream,
  prefix: string | undefined,
  host = '',
  forwardedPrefix = '',
): void {
  const { location, 'content-location': contentLocation, refresh, link, 'set-cookie': cookies } = headers;
  if ((location ?? contentLocation ?? refresh ?? link ?? cookies) === undefined) return;
  const { protocol, path: base } = upstream.address;
  const origin = webOrigin(upstream.address);
  const moved: Pairs =
    settings.mapBack &&
    base !== undefined &&
    prefix !== undefined &&
    base !== prefix &&
    !isMounted(protocol, prefix, base)
      ? [[base, encodeURI(prefix)]]
      : [];
  // An application that was told its public prefix adds it itself, so it must not be added twice.
  const known = forwardedPrefix.replace(/\/$/, '');
  if (moved.length > 0 && known.startsWith('/')) moved.unshift([known, known]);

  const mapUrl = (url: string): string => {
    const mapped = replaceStart(url, Object.entries(settings.locations));
    if (mapped !== url || !settings.mapBack || url.startsWith('//')) return mapped;
    const own = /^https?:\/\/[^/?#]+/i.exec(url)?.[0] ?? '';
    if (own === origin) return replaceStart(replaceStart(url, [[origin, '/']]), moved);
    return own === '' || own.endsWith(`//${host}`) ? own + replaceStart(url.slice(own.length), moved) : url;
  };
  if (location !== undefined) headers.location = mapUrl(location);
  if (contentLocation !== undefined) headers['content-location'] = mapUrl(contentLocation);
  const mapSecond = (_: string, before: string, url: string): string => before + mapUrl(url);
  if (refresh !== undefined) headers.refresh = refresh.replace(URL_IN_REFRESH, mapSecond);
  if (link !== undefined) headers.link = link.replace(URL_IN_LINK, mapSecond);
  if (cookies === undefined) return;

  const bare = (domain: string): string => domain.trim().replace(/^\./, '').toLowerCase();
  const mapAttribute = (whole: string, name: string, value: string, paths: Pairs): string => {
    if (name.toLowerCase() === 'path') {
      const given = replaceStart(value.trim(), Object.entries(settings.cookiePaths));
      return `; ${name}=${given === value.trim() ? replaceStart(given, paths) : given}`;
    }
    const to = Object.entries(settings.cookieDomains).find(([from]) => bare(from) === bare(value))?.[1];
    if (to !== undefined) return `; ${name}=${to}`;
    // With no domain, the cookie belongs to whichever host the client used.
    const isInternal =
      bare(value) === upstream.hostname && !`.${host.replace(/:\d+$/, '')}`.endsWith(`.${bare(value)}`);
    return settings.mapBack && isInternal ? '' : whole;
  };
  const mapCookie = (cookie: string): string => {
    // Browsers drop a __Host- cookie whose path is not `/`.
    const paths = /^__host-/i.test(cookie) ? [] : moved;
    return cookie.replace(/; *(domain|path) *=([^;]*)/gi, (whole, name: string, value: string) =>
      mapAttribute(whole, name, value, paths),
    );
  };
  headers['set-cookie'] = cookies.split('\n').map(mapCookie).join('\n');
}
