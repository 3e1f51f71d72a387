// Which requests may share a response (RFC 9111 §2, §4.1).
import { sha256 } from '@bellows/files';
import { membersOf, type ReplyHeaders } from '@bellows/http';
import type { Exchange } from './exchange.ts';
import { urlId } from './purge/purge-ids.ts';

/**
 * Headers by which frameworks let a proxy override the URL or the method. Applications obey them without naming them in
 * `Vary`, so they are part of the key, and whoever sends one gets entries of their own.
 */
const OVERRIDE =
  /^(?!sec-|hx-|access-control-)(forwarded|cf-visitor|x-(middleware|invoke|nextjs|now)-.*|x-forwarded-(port|server)|.*-(host|scheme|proto|protocol|ssl|https|url|uri|path|prefix|method|override|script-name))$/;
/** Headers that rules set to something else for each request or client, and that do not choose content. */
const PER_REQUEST = /request-(id|start)|queue-start|trace|correlation|real-ip|client-ip|forwarded-for/;
const MAX_REMEMBERED = 1000;

const overrides = new Map<string, boolean>();

function isOverride(name: string): boolean {
  let result = overrides.get(name);
  if (result === undefined) {
    if (overrides.size >= MAX_REMEMBERED) overrides.clear();
    // CGI-style servers treat underscores as dashes.
    overrides.set(name, (result = OVERRIDE.test(name.replaceAll('_', '-'))));
  }
  return result;
}

/** The names and values of the request headers that may choose another response for a URL, whatever `Vary` says. */
export function keyedHeaders(exchange: Exchange): string[] {
  const { request, ruleHeaders } = exchange;
  const names = request.recorder?.headerNames(isOverride) ?? Object.keys(request.headers).filter(isOverride);
  return [...names.sort(), ...ruleHeaders.filter((name) => !PER_REQUEST.test(name))].flatMap((name) => {
    const value = exchange.header(name);
    if (value === undefined) return [];
    // The addresses in it are the client's and the proxy's.
    return [name, name === 'forwarded' ? (value.match(/\b(host|proto)=[^;,]*/gi) ?? []).join() : value];
  });
}

function hostOf({ request: { headers, connection } }: Exchange): string {
  return (headers.host ?? '').toLowerCase().replace(connection.encrypted ? /:443$/ : /:80$/, '');
}

/** The hosts that a purge may name: the `Host`, and the one that a trusted proxy reports. */
export function hostsOf(exchange: Exchange): string[] {
  const forwarded = exchange.header('x-forwarded-host')?.split(',', 1)[0]?.trim();
  return forwarded === undefined ? [hostOf(exchange)] : [forwarded, hostOf(exchange)];
}

export class CacheKey {
  /** In lower case, without the scheme's own port. The upstream gets it in this form too. */
  readonly host: string;
  /** The key of the URL's response, or of the list of headers by which its responses vary. */
  readonly primary: string;
  readonly #exchange: Exchange;

  constructor(exchange: Exchange) {
    const { request, target, partition } = exchange;
    const scheme = request.connection.encrypted ? 'https' : 'http';
    this.#exchange = exchange;
    this.host = hostOf(exchange);
    this.primary = recordKey([partition, scheme, this.host, target, ...keyedHeaders(exchange)]);
  }

  get hosts(): string[] {
    return hostsOf(this.#exchange);
  }

  /** The ids by which a purge names the URL, for each of `hosts`. */
  get urlIds(): string[] {
    return this.hosts.map((host) => urlId(host, this.#exchange.target));
  }

  /** The key of this request's response, among those that vary by these headers. */
  secondary(names: readonly string[]): string {
    return recordKey([
      this.primary,
      ...names.flatMap((name) => [name, normalized(name, this.#exchange.header(name))]),
    ]);
  }

  /** The request headers that chose this response. */
  varyOf(headers: ReplyHeaders): string[] {
    const names = new Set(membersOf(headers.vary));
    // Applications forget these two, and one client's coding or origin would then be everyone's.
    if (headers['content-encoding'] !== undefined) names.add('accept-encoding');
    if ((headers['access-control-allow-origin'] ?? '*') !== '*') names.add('origin');
    // What the upstream sends when it is asked for no coding suits every client.
    if (this.#exchange.header('accept-encoding') === 'identity') names.delete('accept-encoding');
    return [...names].sort();
  }
}

function recordKey(parts: readonly (string | undefined)[]): string {
  return `${sha256(JSON.stringify(parts))}-response`;
}

/** §4.1 allows only changes that keep the meaning. Servers read the order of languages as a preference, so it stays. */
function normalized(name: string, value: string | undefined): string | undefined {
  if (value === undefined || value.includes('"')) return value;
  return /^accept-(language|encoding|charset)$/.test(name)
    ? value.toLowerCase().replace(/[ \t]+/g, '')
    : value
        .split(',')
        .map((member) => member.trim())
        .join();
}
