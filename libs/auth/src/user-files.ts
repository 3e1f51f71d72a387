// htpasswd, htdigest and group files. No message quotes a line, which may hold a secret.
import { statSync } from 'node:fs';
import { readTextFile, UserError } from '@bellows/config';
import { isSettled, sameStamp, stampOf, type Stamp } from '@bellows/files';
import { LRUCache } from 'lru-cache';

/** The costs are bounded, since every attempt to log in pays them. */
const HASHES = [
  /\$2[aby]\$(0[4-9]|1[0-7])\$[./A-Za-z\d]{53}/,
  /\$(apr)?1\$[^$]{1,8}\$[./A-Za-z\d]{22}/,
  /\$5\$(rounds=[1-9]\d{3,5}\$)?[^$]{1,16}\$[./A-Za-z\d]{43}/,
  /\$6\$(rounds=[1-9]\d{3,5}\$)?[^$]{1,16}\$[./A-Za-z\d]{86}/,
  /\{SHA\}[A-Za-z\d+/]{27}=/,
  /[./A-Za-z\d]{12}[.26AEIMQUYcgkosw]/,
];
export const KNOWN_HASH = new RegExp(`^(${HASHES.map(({ source }) => source).join('|')})$`);

/** The message for an unsupported password hash. `at` is the file and line. */
export const unknownHash = (at: string): string =>
  `${at}: this hash is not bcrypt, apr1, SHA-crypt, SHA-1 or crypt, or has too many rounds, so its user cannot log in. Set it again with htpasswd -B`;

/** Yields each line's fields, followed by its `file:line`. */
function* linesOf(path: string, shape: RegExp, expected: string): Generator<string[]> {
  for (const [index, text] of readTextFile(path).split('\n').entries()) {
    const line = text.trim();
    if (line === '' || line.startsWith('#')) continue;
    const fields = shape.exec(line);
    if (!fields) throw new UserError(`${path}:${index + 1}: expected ${expected}`);
    yield [...fields.slice(1), `${path}:${index + 1}`];
  }
}

/** Caches a parsed file until it changes. A malformed file throws on every call. */
function watched<T>(parse: (path: string) => T): (path: string) => T {
  const known = new LRUCache<string, { stamp: Stamp; content: T }>({ max: 200 });
  return (path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    const earlier = known.get(path);
    if (stats && earlier && sameStamp(earlier.stamp, stats)) return earlier.content;
    const stamp = stats && isSettled(stats) ? stampOf(stats) : undefined;
    const content = parse(path);
    if (stamp) known.set(path, { stamp, content });
    return content;
  };
}

/** User → hash, and its file and line. The first line for a user counts, as in Apache. */
export const readPasswords = watched((path) => {
  const lines = [...linesOf(path, /^([^:]+):([^:]+)(?::.*)?$/, 'user:hash, as htpasswd writes it')];
  return new Map(lines.reverse().map(([user = '', hash = '', at = '']) => [user, { hash, at }]));
});

export type DigestSecrets = Map<string, { md5?: string; sha256?: string }>;

/** Realm → user → hashes. A hash of 64 hex digits is SHA-256. */
export const readDigests = watched((path) => {
  const realms = new Map<string, DigestSecrets>();
  for (const [user = '', realm = '', hash = ''] of linesOf(
    path,
    /^([^:]+):(.+):([\da-f]{32}|[\da-f]{64})$/i,
    'user:realm:hash, as htdigest writes it',
  )) {
    const users = realms.get(realm) ?? (new Map() as DigestSecrets);
    realms.set(
      realm,
      users.set(user, { [hash.length === 32 ? 'md5' : 'sha256']: hash.toLowerCase(), ...users.get(user) }),
    );
  }
  return realms;
});

/** Group, in lower case → users. */
export const readGroups = watched((path) => {
  const groups = new Map<string, Set<string>>();
  for (const [name = '', members = ''] of linesOf(path, /^([^:]+):(.*)$/, 'group: user user')) {
    const group = name.trim().toLowerCase();
    const users = (members.match(/"[^"]*"|\S+/g) ?? []).map((user) => user.replace(/^"(.*)"$/, '$1'));
    groups.set(group, new Set([...(groups.get(group) ?? []), ...users]));
  }
  return groups;
});
