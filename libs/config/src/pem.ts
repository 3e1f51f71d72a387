import { createSecureContext } from 'node:tls';
import { errorCode, errorMessage } from '@bellows/files';
import type { Config } from './config.ts';
import type { Conflict } from './conflicts.ts';
import { readTextFile } from './text-file.ts';
import { loadTrustFiles } from './trust-files.ts';
import { UserError } from './user-error.ts';

/** Reads a certificate or key, in any text encoding and with any line endings. */
export function readPem(path: string): string {
  const pem = readTextFile(path);
  if (!pem.includes('-----BEGIN ')) throw new UserError(`${path} is not a PEM file: it has no BEGIN line`);
  return pem;
}

interface PemPaths {
  ca?: string;
  cert?: string;
  key?: string;
}

/**
 * Checks every certificate and key, and copies them to `config.pems`, so that a worker that restarts later never
 * reads a half-renewed pair.
 */
export function loadPems(config: Config): Conflict | undefined {
  const sections: [string, PemPaths][] = [
    ['tls', config.tls],
    ['proxy', config.proxy],
    ['redis.tls', config.redis.tls],
    ...config.routes.map((route, index): [string, PemPaths] => [`routes.${index}`, route]),
    ...config.sites.flatMap(({ tls, routes }, index) =>
      [tls, ...routes].map((paths): [string, PemPaths] => [
        `sites.${index}.${paths === tls ? 'tls' : 'routes'}`,
        paths,
      ]),
    ),
  ];
  for (const [section, paths] of sections) {
    if ((paths.cert === undefined) !== (paths.key === undefined))
      return [section, 'cert and key must be set together'];
    const pems: PemPaths = {};
    for (const name of ['ca', 'key', 'cert'] as const) {
      const path = paths[name];
      if (path === undefined) continue;
      try {
        config.pems[path] = pems[name] = readPem(path);
        const kind = name === 'key' ? 'PRIVATE KEY' : 'CERTIFICATE';
        if (!pems[name].includes(`${kind}-----`))
          throw new UserError(`${path} holds no ${kind.toLowerCase()}`);
        createSecureContext(pems);
      } catch (error) {
        const mismatch = errorCode(error) === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
        return [
          `${section}.${name}`,
          mismatch ? 'the certificate does not belong to the key' : errorMessage(error),
        ];
      }
    }
  }
  return loadTrustFiles(config);
}
