import { createSecureContext } from 'node:tls';
import { errorCode, errorMessage } from '@bellows/files';
import type { Config } from './config.ts';
import type { Conflict } from './conflicts.ts';
import { readTextFile } from './text-file.ts';
import { loadTrustFiles, type PemFault } from './trust-files.ts';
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
  chain?: string;
}

/**
 * Checks every certificate and key, and copies them to `config.pems`, so that a worker that restarts later never
 * reads a half-renewed pair.
 */
export function loadPems(config: Config): Conflict | undefined {
  const [fault] = loadEachPem(config, {});
  return fault?.conflict;
}

/** Like `loadPems`, but it goes on after a fault. The contents in `kept` stand for their files. */
export function* loadEachPem(config: Config, kept: Config['pems']): Generator<PemFault> {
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
      yield { conflict: [section, 'cert and key must be set together'], files: [] };
    const pems: PemPaths = {};
    for (const name of ['ca', 'key', 'cert'] as const) {
      const path = paths[name];
      if (path === undefined) continue;
      try {
        config.pems[path] = pems[name] = kept[path] ?? readPem(path);
        const kind = name === 'key' ? 'PRIVATE KEY' : 'CERTIFICATE';
        if (!pems[name].includes(`${kind}-----`))
          throw new UserError(`${path} holds no ${kind.toLowerCase()}`);
        createSecureContext(pems);
      } catch (error) {
        const mismatch = errorCode(error) === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
        const cause = mismatch ? 'the certificate does not belong to the key' : errorMessage(error);
        yield {
          conflict: [`${section}.${name}`, cause],
          files: name === 'ca' ? [path] : [paths.cert, paths.key, paths.chain],
        };
        break;
      }
    }
  }
  yield* loadTrustFiles(config, kept);
}
