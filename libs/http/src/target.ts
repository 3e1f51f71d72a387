import { HttpError } from './http-error.ts';
import { mayClimb } from './interpretations.ts';
import { decodeText, escapeByte, isAllText, protectSlashes } from './percent.ts';

/** A path that is already normal: no escape, no empty segment, and no segment that starts with a dot. */
const PLAIN_PATH = /^(?:\/[\w~@-][\w.~@-]*)*\/?$/;
const ABSOLUTE_FORM = /^https?:\/\/[^/?#]*/i;
/** Some applications would treat these as dot segments, and others as names. */
const DISGUISED_DOTS = /(^|\/)\.\.?[/;]|\/\.\.?$/;

export interface Target {
  /**
   * Decoded, starting with `/`, with no `.`, `..` or empty segment. A trailing slash is kept. An escape that
   * stands for no printable character stays as it is written.
   */
  readonly path: string;
  /** The same segments with the client's own escapes. */
  readonly escaped: string;
  /** For an upstream: the client's own bytes, with only the dot segments resolved (RFC 3986 §5.2.4). */
  readonly sent: string;
  /** Whether some slash in `path` was sent as `%2F`. */
  readonly hasEscapedSlash: boolean;
  /** Set to the reason if no file can have this path. An upstream may still accept it. */
  readonly notAFile?: string | undefined;
  /** Set when the target is a whole URL. */
  readonly host?: string | undefined;
  /** As sent, with its `?`, or empty. */
  readonly query: string;
  /** The request's variables, for a route that puts them into its upstream's path. */
  readonly variables?: ReadonlyMap<string, string>;
}

/** Parses and normalises a request target. It throws a 400 for a target that is not a safe path. */
export function parseTarget(target: string): Target {
  const mark = target.indexOf('?');
  const query = mark === -1 ? '' : target.slice(mark);
  let path = mark === -1 ? target : target.slice(0, mark);
  if (path !== '' && PLAIN_PATH.test(path))
    return { path, escaped: path, sent: path, hasEscapedSlash: false, query };

  const host = ABSOLUTE_FORM.exec(path)?.[0].replace(/^.*[/@]/, '');
  if (host !== undefined) path = path.replace(ABSOLUTE_FORM, '') || '/';
  if (!path.startsWith('/') || path.includes('#'))
    throw new HttpError(400, 'the request target is not a path');

  const named: string[] = [];
  const sent: string[] = [];
  let name = '';
  for (const segment of path.slice(1).split('/')) {
    // Node hands over raw bytes as Latin-1, and some clients send UTF-8 unescaped.
    const escaped = escapeBytes(segment);
    name = decodeText(escaped);
    if (DISGUISED_DOTS.test(name)) throw new HttpError(400, 'the path holds a disguised dot segment');
    if (name === '..' && named.pop() === undefined) throw new HttpError(400, 'the path goes above the root');
    if (name === '..') sent.pop();
    else if (name !== '.') sent.push(segment);
    if (isName(name)) named.push(escaped);
  }
  if (!isName(name)) named.push('');
  if (name === '.' || name === '..') sent.push('');

  const escaped = `/${named.join('/')}`;
  const decoded = mergeSlashes(decodeText(escaped));
  const notAFile = whyNotAFile(escaped, decoded);
  if (notAFile && mayClimb(escaped)) throw new HttpError(400, 'the path holds a disguised dot segment');
  return {
    path: decoded,
    escaped,
    sent: `/${sent.join('/')}`,
    hasEscapedSlash: /%2f/i.test(escaped),
    notAFile,
    host,
    query,
  };
}

function whyNotAFile(escaped: string, decoded: string): string | undefined {
  if (!isAllText(escaped)) return 'the path holds a malformed escape or a control character, or is not UTF-8';
  return decoded.includes('\\') ? 'the path holds a backslash' : undefined;
}

export function mergeSlashes(path: string): string {
  return path.replace(/\/{2,}/g, '/');
}

/** Returns the target with each `%2F` decoded to a slash, or kept as three literal characters. */
export function withSlashes(target: Target, mode: 'decode' | 'keep'): Target {
  const read = (path: string): string => (mode === 'keep' ? path : path.replace(/%2f/gi, '/'));
  const escaped = mergeSlashes(read(target.escaped));
  return {
    ...target,
    escaped,
    sent: read(target.sent),
    path: decodeText(protectSlashes(escaped)),
    hasEscapedSlash: false,
  };
}

export function escapePath(path: string): string {
  // The Buffer round trip replaces lone surrogates, which a capture group may hold and `encodeURI` rejects.
  return encodeURI(Buffer.from(path).toString()).replace(/[?#]/g, encodeURIComponent);
}

export function escapeBytes(text: string): string {
  return text.replace(/[^!-~]/g, escapeByte);
}

/** Whether `path` is `prefix` or lies below it. `/api` does not cover `/apiary`. */
export function isUnder(path: string, prefix: string): boolean {
  return (
    path.startsWith(prefix) &&
    (prefix.endsWith('/') || path.length === prefix.length || path[prefix.length] === '/')
  );
}

function isName(segment: string): boolean {
  return segment !== '' && segment !== '.' && segment !== '..';
}

/** The inverse of `parseTarget`, for a `Location` header. */
export function formatTarget({ path, query }: Pick<Target, 'path' | 'query'>): string {
  return escapePath(path) + escapeBytes(query);
}

/** Everything before the `?`, as it was sent. */
export function withoutQuery(target: string): string {
  const mark = target.indexOf('?');
  return mark === -1 ? target : target.slice(0, mark);
}
