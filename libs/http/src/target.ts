/** A path that is already normal: no escape, no empty segment, and no segment that starts with a dot. */
const PLAIN_PATH = /^(?:\/[\w~@-][\w.~@-]*)*\/?$/;
const ABSOLUTE_FORM = /^https?:\/\/[^/?#]*/i;

export interface Target {
  /** Decoded, starting with `/`, with no `.`, `..` or empty segment. A trailing slash is kept. */
  readonly path: string;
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
  if (path !== '' && PLAIN_PATH.test(path)) return { path, query };

  if (ABSOLUTE_FORM.test(path)) path = path.replace(ABSOLUTE_FORM, '') || '/';
  if (!path.startsWith('/') || path.includes('#')) return { problem: 'the request target is not a path' };

  const segments: string[] = [];
  let last = '';
  for (const escaped of path.split('/')) {
    try {
      // Node hands over raw bytes as Latin-1, and some clients send UTF-8 unescaped.
      last = decodeURIComponent(
        escaped.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`),
      );
    } catch {
      return { problem: 'the path holds a malformed escape, or is not UTF-8' };
    }
    if (/[\p{Cc}/\\]/u.test(last)) {
      return { problem: 'the path holds a control character, a backslash or an escaped slash' };
    }
    if (last === '..' && segments.pop() === undefined) return { problem: 'the path climbs above the root' };
    if (isName(last)) segments.push(last);
  }
  if (!isName(last)) segments.push('');
  return { path: `/${segments.join('/')}`, query };
}

function isName(segment: string): boolean {
  return segment !== '' && segment !== '.' && segment !== '..';
}

/** The inverse of `parseTarget`, for a `Location` header. */
export function formatTarget({ path, query }: Target): string {
  const escapedQuery = query.replace(
    /[^!-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return encodeURI(path).replace(/[?#]/g, encodeURIComponent) + escapedQuery;
}
