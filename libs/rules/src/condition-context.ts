import type { Config } from '@bellows/config';
import type { StatCache } from '@bellows/files';
import {
  asBytes,
  internalRequest,
  tlsVariables,
  type AddressFilter,
  type Reply,
  type Request,
} from '@bellows/http';
import type { Clock, Logger } from '@bellows/telemetry';
import type { Resource } from './matchers.ts';
import type { Spellings } from './spellings.ts';

/** A request's variables. Keys are in lower case, and each character of a value is one byte. */
export class Variables extends Map<string, string> {
  #spellings: Map<string, string> | undefined;

  /** Sets a variable, and remembers the letter case of its name for scripts. */
  assign(name: string, value: string): void {
    const key = name.toLowerCase();
    if (key !== name && !this.has(key)) (this.#spellings ??= new Map()).set(key, name);
    this.set(key, value);
  }

  remove(name: string): void {
    this.delete(name.toLowerCase());
    this.#spellings?.delete(name.toLowerCase());
  }

  /** Calls `visit` with each name as it was first written. */
  forEachSpelled(visit: (name: string, value: string) => void): void {
    for (const [key, value] of this) visit(this.#spellings?.get(key) ?? key, value);
  }

  copy(prefix = ''): Variables {
    const copy = new Variables();
    this.forEachSpelled((name, value) => copy.assign(prefix + name, value));
    return copy;
  }
}

/** What conditions can read of the site, whatever the request. */
export interface SiteContext {
  readonly config: Config;
  readonly stats: StatCache;
  /** Set with `ignoreCase`. */
  readonly spellings?: Spellings | undefined;
  readonly isTrusted: AddressFilter;
  readonly clock: Clock;
  readonly log: Logger;
}

/** Where a URL leads, in the terms of Apache's variables. Each character is one byte. */
export interface Resolution {
  /** The unescaped path. */
  uri: string;
  /** The path on disk, up to the first name that is not a folder. Until that is known, it is the `uri`. */
  file: string;
  /** The rest of the path, after `file`. */
  pathInfo: string;
  /** The folder that holds `file`, and the URL path of that folder. */
  contextRoot: string;
  contextPrefix: string;
}

/** What a condition can read. */
export interface ConditionContext {
  readonly request: Request;
  readonly site: SiteContext;
  /** Set where an application may read another method than the request's. */
  readonly method?: string;
  readonly path: string;
  /** With its `?`, or empty. */
  query: string;
  readonly resolution: Resolution;
  readonly isSubrequest: boolean;
  /** Whether a script answers. */
  readonly isScript?: boolean;
  /** The client's address, taken from `proxy.clientHeader` behind trusted proxies. */
  readonly address: () => string | undefined;
  readonly variables: Variables;
  /** Resolves another URL or file as a subrequest would. Undefined if it would be refused. */
  readonly lookUp: (kind: 'url' | 'file', name: string) => ConditionContext | undefined;
  /** Set once the `late` variables are, which is after the rewrites. */
  isLate?: boolean;
  reply?: Reply;
  /** The capture groups of the last pattern that matched, as bytes. */
  groups?: readonly (string | undefined)[] | undefined;
  /** If it is set, the names of the request headers that are read are added to it. */
  headersRead?: string[] | undefined;
}

/** For judging a file without a request: a GET with no headers, from an unknown client. */
export function anonymousConditions(site: SiteContext, { path, file = path }: Resource): ConditionContext {
  const contextRoot = asBytes(site.config.root ?? '');
  return {
    request: internalRequest({ target: path, headers: {}, connection: {} }),
    site,
    path,
    query: '',
    resolution: { uri: asBytes(path), file: asBytes(file), pathInfo: '', contextRoot, contextPrefix: '' },
    isSubrequest: false,
    address: () => undefined,
    variables: new Variables(),
    lookUp: () => undefined,
  };
}

/** `name` is in lower case. Over TLS, `HTTPS` and mod_ssl's variables are among the late ones. */
export function variableOf(
  { variables, request, isLate }: ConditionContext,
  name: string,
): string | undefined {
  const own = variables.get(name);
  if (own !== undefined || !isLate) return own;
  if (name === 'https') return request.connection.encrypted ? 'on' : undefined;
  return name.startsWith('ssl_') ? tlsVariables(request).get(name.toUpperCase()) : undefined;
}

export function ownHeader(
  headers: Readonly<Record<string, string | undefined>> | undefined,
  name: string,
): string | undefined {
  return headers && Object.hasOwn(headers, name) ? headers[name] : undefined;
}

export function responseHeader({ reply }: ConditionContext, name: string): string | undefined {
  return ownHeader(reply?.headers, name) ?? (name === 'content-type' ? reply?.type : undefined);
}
