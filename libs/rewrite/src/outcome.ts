// Turns the last substitution of a list into what the server does next.
import type { RewriteSettings, UpstreamAddress } from '@bellows/config';
import { decodeBytes, escapeByte, escapeBytes, HttpError } from '@bellows/http';
import { escapeUri, SERVER_VARIABLES, type ConditionContext } from '@bellows/rules';
import { ABSOLUTE_URL, type Substituted } from './substitution.ts';

/** Paths are in bytes, and a `query` has its `?` or is empty. */
export type Outcome =
  /** With `aborts`, the status is only logged. */
  | {
      readonly kind: 'answer';
      readonly status: number;
      readonly location?: string;
      readonly body?: string | undefined;
      readonly aborts?: boolean;
    }
  /** `target` is escaped. */
  | { readonly kind: 'proxy'; readonly upstream: string | UpstreamAddress[]; readonly target: string }
  /** The request goes on with this unescaped URL path. */
  | { readonly kind: 'url'; readonly path: string; readonly query: string }
  /** The URL stays, and this file is served. Without `root`, it is in the site's. */
  | { readonly kind: 'file'; readonly root?: string; readonly path: string; readonly query: string }
  /** The request starts again. As in Apache, `path` is unescaped once more. */
  | { readonly kind: 'internal-redirect'; readonly path: string; readonly query: string }
  | { readonly kind: 'query'; readonly query: string };

/** Where a rule's rewrites stand: its folder, with a trailing slash, and that folder's URL path. */
export interface Directory {
  readonly prefix: string;
  readonly base: string | undefined;
  /** False for a rule that is not a folder's. Its patterns see the file's full path. */
  readonly isStripped: boolean;
}

const CONTROL = /[^!-~\x80-\xff]/;

function replacePrefix(path: string, from: string, to: string): string | undefined {
  const folder = from.replace(/\/?$/, '/');
  return path.startsWith(folder) ? to.replace(/\/?$/, '/') + path.slice(folder.length) : undefined;
}

function redirectTo(
  origin: string,
  path: string,
  query: string,
  rewrite: RewriteSettings,
  sentQuery: string,
): Outcome {
  const escape = rewrite.escape.result ? escapeUri : String;
  const url =
    origin + escape(path) + (query === sentQuery || query === '' ? query : `?${escape(query.slice(1))}`);
  return {
    kind: 'answer',
    status: rewrite.status ?? 302,
    location: url.replace(/[^ -~\x80-\xff]/g, escapeByte),
  };
}

function proxyTo(
  origin: string,
  { name, fixedLength, query }: Substituted,
  rewrite: RewriteSettings,
): Outcome {
  if (origin.length > fixedLength) throw new HttpError(403, 'the request would choose the host to proxy to');
  const path = name.slice(origin.length) || '/';
  const escaped =
    rewrite.escape.result && !rewrite.escaped
      ? escapeUri(path).replace(/%../g, (escape) => escape.toUpperCase())
      : path;
  if (/[/\\]\.\.([/\\;]|$)/.test(decodeBytes(escaped)) || CONTROL.test(escaped))
    throw new HttpError(403, 'the path is not safe to proxy');
  return {
    kind: 'proxy',
    upstream: rewrite.upstream ?? origin.replace(/^ws/i, 'http'),
    target: escaped + query,
  };
}

/** The folder that the rewrite itself names is a root, which the rest of the path cannot leave. */
function fileOnDisk({ name, fixedLength, query }: Substituted): Outcome {
  const end = name.lastIndexOf('/', fixedLength);
  return end > 0
    ? { kind: 'file', root: name.slice(0, end), path: name.slice(end), query }
    : { kind: 'file', path: name, query };
}

/** `before` is the request as it was when the list began. */
export function outcomeOf(
  result: Substituted,
  rewrite: RewriteSettings,
  before: ConditionContext,
  directory: Directory | undefined,
): Outcome {
  const { name, query, fragment = '' } = result;
  if (rewrite.escaped && rewrite.status !== undefined)
    return { kind: 'answer', status: rewrite.status, location: name + escapeBytes(query) + fragment };
  const origin = ABSOLUTE_URL.exec(name)?.[0];
  const isRedirect = origin !== undefined && !rewrite.proxy;
  if (!(isRedirect && rewrite.escape.result) && CONTROL.test(query))
    throw new HttpError(403, 'the new query holds a space or a control character');
  const onBase = (path: string): string | undefined =>
    directory?.base === undefined ? undefined : replacePrefix(path, directory.prefix, directory.base);
  if (isRedirect) {
    const path = name.slice(origin.length);
    return redirectTo(origin, onBase(path) ?? path, query, rewrite, before.query);
  }
  if (origin !== undefined || rewrite.upstream) return proxyTo(origin ?? '', result, rewrite);

  const root = SERVER_VARIABLES.DOCUMENT_ROOT(before);
  const inRoot = root.length > 1 ? replacePrefix(name, root, '') : undefined;
  if (directory) {
    const { file, contextRoot, contextPrefix } = before.resolution;
    if (name === file) return { kind: 'query', query };
    const known = directory.base === undefined ? inRoot : onBase(name);
    return {
      kind: 'internal-redirect',
      path: known ?? replacePrefix(name, contextRoot, contextPrefix) ?? name,
      query,
    };
  }
  if ((rewrite.as ?? 'url') === 'url' || rewrite.proxy) return { kind: 'url', path: name, query };
  // Only the rewrite's own text may name the root. A request that spells it out gets a path within the root.
  if (inRoot !== undefined && result.fixedLength >= root.length) return { kind: 'file', path: inRoot, query };
  return rewrite.as === 'disk' ? fileOnDisk(result) : { kind: 'file', path: name, query };
}
