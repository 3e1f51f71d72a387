// Mistakes that no single setting shows.
import { accessSync, constants, statSync } from 'node:fs';
import { relative } from 'node:path';
import { errorCause, errorCode } from '@bellows/files/system-error';
import type { Config } from './config.ts';

export type Conflict = [key: string, message: string];

export function findConflict({
  compression,
  limits,
  admin,
  host,
  port,
  redis,
  guard,
  tls,
  listen,
}: Config): Conflict | undefined {
  if (compression.minSize > compression.maxSize) {
    return ['compression.maxSize', 'is below compression.minSize, so nothing would be compressed'];
  }
  if (limits.headerTimeout > limits.requestTimeout) {
    return ['limits.requestTimeout', 'must be at least limits.headerTimeout'];
  }
  if (port !== 0 && admin.port === port && admin.host === host) {
    return ['admin.port', `${port} is the public port too. Choose another`];
  }
  if (redis.queueUrl && !redis.url) return ['redis.queueUrl', 'needs redis.url too, for the cache'];
  if (tls.cert === undefined && listen.some((each) => each.tls))
    return ['listen', 'a port with tls needs tls.cert and tls.key'];
  if (guard.low > guard.high) return ['guard.low', 'must be at most guard.high'];
  return undefined;
}

export function checkRoot({ root, cache }: Config): Conflict | undefined {
  if (root === undefined) return undefined;
  try {
    if (!statSync(root).isDirectory()) return ['root', `${root} is not a folder`];
    accessSync(root, constants.X_OK);
  } catch (error) {
    const cause = errorCode(error) === 'ENOENT' ? 'does not exist' : `cannot be read: ${errorCause(error)}`;
    return ['root', `the folder ${root} ${cause}`];
  }
  if (!relative(cache.dir, root).startsWith('..')) {
    return [
      'cache.dir',
      `${cache.dir} holds the root, and the cache is never served. Give it a folder of its own`,
    ];
  }
  return undefined;
}
