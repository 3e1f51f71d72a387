/** A path that is already normal: no escape, no empty segment, and no segment that starts with a dot. */
const PLAIN_PATH = /^(?:\/[\w~@-][\w.~@-]*)*\/?$/;
const ABSOLUTE_FORM = /^https?:\/\/[^/?#]*/i;

export interface Target {
  /** Decoded, starting with `/`, with no `.`, `..` or empty segment. A trailing slash is kept. */
  readonly path: string;
  /** The same segments with the client's own escapes, for an upstream. */
  readonly escaped: string;
  /** Whether some slash in `path` was sent as `%2F`. */
  readonly hasEscapedSlash: boolean;
  /** Set when the target is a whole URL. */
  readonly host?: string | undefined;
  /** As sent, with its `?`, or empty. */
  readonly query: string;
}

export interface BadTarget {
  readonly problem: string;
}

/** The one reading of a request target. Every later decision uses its `path`. */
export function parseTarget(target: string): Target | BadTarget {
  const mark = target.indexOf('?');
  const query = mark === -1 ? '' : target.slice(mark);
  let path = mark === -1 ? target : target.slice(0, mark);
  if (path !== '' && PLAIN_PATH.test(path)) return { path, escaped: path, hasEscapedSlash: false, query };

  const host = ABSOLUTE_FORM.exec(path)?.[0].replace(/^.*[/@]/, '');
  if (host !== undefined) path = path.replace(ABSOLUTE_FORM, '') || '/';
  if (!path.startsWith('/') || path.includes('#')) return { problem: 'the request target is not a path' };

  const segments: { name: string; escaped: string }[] = [];
  let name = '';
  for (const sent of path.split('/')) {
    // Node hands over raw bytes as Latin-1, and some clients send UTF-8 unescaped.
    const escaped = escapeBytes(sent);
    try {
      name = decodeURIComponent(escaped);
    } catch {
      return { problem: 'the path holds a malformed escape, or is not UTF-8' };
    }
    if (/[\p{Cc}\\]/u.test(name)) return { problem: 'the path holds a control character or a backslash' };
    // Some applications would read these as steps, and others as names.
    if (/(^|\/)\.\.?[/;]|\/\.\.?$/.test(name)) return { problem: 'the path holds a disguised dot segment' };
    if (name === '..' && segments.pop() === undefined) return { problem: 'the path climbs above the root' };
    if (isName(name)) segments.push({ name, escaped });
  }
  if (!isName(name)) segments.push({ name: '', escaped: '' });
  return {
    path: `/${segments.map((segment) => segment.name).join('/')}`.replace(/\/{2,}/g, '/'),
    escaped: `/${segments.map((segment) => segment.escaped).join('/')}`,
    hasEscapedSlash: segments.some((segment) => segment.name.includes('/')),
    host,
    query,
  };
}

/** The target with each `%2F` taken as a slash, or as three characters of a name. */
export function withSlashes(target: Target, reading: 'decode' | 'keep'): Target {
  if (!/%2f/i.test(target.escaped)) return target;
  const escaped =
    reading === 'keep' ? target.escaped : target.escaped.replace(/%2f/gi, '/').replace(/\/{2,}/g, '/');
  return {
    ...target,
    escaped,
    path: decodeURIComponent(escaped.replace(/%(2f)/gi, '%25$1')),
    hasEscapedSlash: false,
  };
}

export function escapePath(path: string): string {
  // Half of a surrogate pair, as a pattern's group may hold, is no text.
  return encodeURI(Buffer.from(path).toString()).replace(/[?#]/g, encodeURIComponent);
}

export function escapeBytes(text: string): string {
  return text.replace(/[^!-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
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
