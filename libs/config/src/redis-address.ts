import { scalar, type Kind } from './fields.ts';
import { UserError } from './user-error.ts';

export interface RedisAddress {
  readonly topology: 'standalone' | 'sentinel' | 'cluster';
  readonly tls: boolean;
  readonly nodes: { host: string; port: number }[];
  /** The name by which the sentinels know the master. */
  readonly master: string | undefined;
  readonly db: number;
  readonly username: string | undefined;
  readonly password: string | undefined;
  /** The URL without its user and password: the only form that may be shown. */
  readonly shown: string;
}

// The credentials run to the last "@", so that a password pasted unescaped is still read as one.
const REDIS_URL = /^(rediss?)(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/@?]+)(?:\/([^@?]*))?$/is;
const NODE = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** No message repeats the value, which may hold a password. */
export function parseRedisAddress(url: string): RedisAddress {
  const [, scheme, kind, credentials = '', hosts, path = ''] = REDIS_URL.exec(url) ?? [];
  if (scheme === undefined || hosts === undefined) {
    throw new UserError(
      'expected redis://HOST:PORT, redis+sentinel://HOST:PORT,.../MASTER or redis+cluster://HOST:PORT,... with no query. For TLS, start with rediss',
    );
  }
  const topology = (kind?.toLowerCase() ?? 'standalone') as RedisAddress['topology'];
  const nodes = hosts.split(',').map((node) => {
    const [, ipv6, host = ipv6, port = topology === 'sentinel' ? 26_379 : 6379] = NODE.exec(node) ?? [];
    if (host === undefined || Number(port) < 1 || Number(port) > 65_535)
      throw new UserError('the URL has no valid HOST:PORT');
    return { host, port: Number(port) };
  });
  if (topology === 'standalone' && nodes.length > 1)
    throw new UserError('several hosts need redis+sentinel:// or redis+cluster://');

  const segments = path.split('/').filter(Boolean);
  const master = topology === 'sentinel' ? segments.shift() : undefined;
  if (topology === 'sentinel' && master === undefined)
    throw new UserError("the master's name is missing, as in redis+sentinel://HOST/mymaster");
  const db = segments.join('/') || '0';
  if (!/^\d+$/.test(db)) throw new UserError('the path must be a database number');
  if (topology === 'cluster' && db !== '0') throw new UserError('Redis Cluster has only database 0');

  // As redis-cli reads it: one word alone is the password.
  const [username, password] = credentials.includes(':') ? credentials.split(/:(.*)/s) : ['', credentials];
  return {
    topology,
    tls: scheme.toLowerCase() === 'rediss',
    nodes,
    master,
    db: Number(db),
    username: unescaped(username),
    password: unescaped(password),
    shown: withoutCredentials(url),
  };
}

function unescaped(part = ''): string | undefined {
  try {
    return decodeURIComponent(part) || undefined;
  } catch {
    throw new UserError('the user or password has a malformed escape. Write % as %25');
  }
}

/** Takes the user and password out of any URL in a line of text. */
export function withoutCredentials(line: string): string {
  return line.replace(/\b(redis[\w+]*:\/\/?|\w+:\/\/(?=[^/\s]*@)).*@/is, '$1');
}

export const redisAddress: Kind<RedisAddress> = {
  schema: { type: 'string' },
  read: (value) => parseRedisAddress(scalar(value)),
};
