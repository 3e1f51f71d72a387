// Mistakes that no single setting shows.
import { accessSync, constants, statSync } from 'node:fs';
import { relative } from 'node:path';
import { createSecureContext } from 'node:tls';
import { errorCause, errorCode, errorMessage } from '@bellows/files/system-error';
import type { Config } from './config.ts';
import { readPem } from './pem.ts';

type Conflict = [key: string, message: string];

export function findConflict({
  compression,
  limits,
  admin,
  host,
  port,
  redis,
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
  return checkPems('redis.tls', redis.tls);
}

function checkPems(
  section: string,
  paths: { ca?: string; cert?: string; key?: string },
): Conflict | undefined {
  if ((paths.cert === undefined) !== (paths.key === undefined)) return [section, 'cert and key go together'];
  const pems: typeof paths = {};
  for (const name of ['ca', 'key', 'cert'] as const) {
    const path = paths[name];
    if (path === undefined) continue;
    try {
      pems[name] = readPem(path);
      createSecureContext(pems);
    } catch (error) {
      const mismatch = errorCode(error) === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
      return [
        `${section}.${name}`,
        mismatch ? 'the certificate does not belong to the key' : errorMessage(error),
      ];
    }
  }
  return undefined;
}

export function checkRoot({ root, cache }: Config): Conflict | undefined {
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
