// The files that certificates are verified with: chains, authorities and revocation lists.
import { X509Certificate } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { errorMessage } from '@bellows/files';
import type { Config } from './config.ts';
import type { Conflict } from './conflicts.ts';
import { layersOf } from './sites.ts';
import { readTextFile } from './text-file.ts';
import { UserError } from './user-error.ts';

export interface PemFault {
  readonly conflict: Conflict;
  /** The files that are valid only together with the one at fault, and that file. */
  readonly files: readonly (string | undefined)[];
}

interface PemKind {
  readonly noun: string;
  readonly block: RegExp;
  /** OpenSSL reads only the files in a folder that are named by a hash. */
  readonly hashedName: RegExp;
  parse(block: string): unknown;
}

const CERTIFICATES: PemKind = {
  noun: 'certificate',
  block: /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g,
  hashedName: /^[\da-f]{8}\.\d+$/,
  parse: (block) => new X509Certificate(block),
};
const REVOCATION_LISTS: PemKind = {
  noun: 'revocation list',
  block: /-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g,
  hashedName: /^[\da-f]{8}\.r\d+$/,
  parse: (crl) => createSecureContext({ ca: [], crl }),
};

/** Returns all the text, since another setting may name the same path for its other contents. */
function read(path: string, { noun, block, hashedName, ...kind }: PemKind): string {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const files = isFolder ? readdirSync(path).filter((name) => hashedName.test(name)) : undefined;
  const pem = files?.map((name) => readTextFile(join(path, name))).join('\n') ?? readTextFile(path);
  const blocks = pem.match(block) ?? [];
  if (blocks.length === 0)
    throw new UserError(
      `${path} holds no ${noun} in PEM form${isFolder ? '. Run openssl rehash on it' : ''}`,
    );
  for (const each of blocks) kind.parse(each);
  return pem;
}

/** Checks the files, and copies them to `config.pems`. The contents in `kept` stand for their files. */
export function* loadTrustFiles(config: Config, kept: Config['pems']): Generator<PemFault> {
  for (const [index, { tls }] of [config, ...config.sites].entries()) {
    const section = index === 0 ? 'tls' : `sites.${index - 1}.tls`;
    if (tls.chain !== undefined && tls.cert === undefined)
      yield { conflict: [`${section}.chain`, 'needs cert and key too'], files: [] };
    for (const name of ['chain', 'clientCa', 'clientCrl'] as const) {
      for (const path of [tls[name] ?? []].flat()) {
        try {
          const pem = kept[path] ?? read(path, name === 'clientCrl' ? REVOCATION_LISTS : CERTIFICATES);
          const known = config.pems[path] ?? '';
          // One folder may hold both authorities and revocation lists.
          if (!known.includes(pem)) config.pems[path] = kept[path] ?? `${known}\n${pem}`;
        } catch (error) {
          const files = name === 'chain' ? [path, tls.cert, tls.key] : [path];
          yield { conflict: [`${section}.${name}`, errorMessage(error)], files };
        }
      }
    }
  }
  yield* weakCertificates(config);
  const conflict = findMissingAuthority(config);
  if (conflict) yield { conflict, files: [] };
}

/** OpenSSL refuses a certificate or a chain that is below its security level, which a cipher list can raise. */
function* weakCertificates(config: Config): Generator<PemFault> {
  for (const [index, { tls }] of [...config.sites, config].entries()) {
    const { cert, chain = '', ciphers = config.tls.ciphers } = tls;
    if (cert === undefined || (chain === '' && !ciphers?.includes('@'))) continue;
    try {
      createSecureContext({ cert: `${config.pems[cert]}\n${config.pems[chain] ?? ''}`, ciphers, ca: [] });
    } catch (error) {
      const section = index < config.sites.length ? `sites.${index}.tls` : 'tls';
      yield {
        conflict: [`${section}.${chain === '' ? 'ciphers' : 'chain'}`, errorMessage(error)],
        files: [cert, tls.key, tls.chain],
      };
    }
  }
}

function findMissingAuthority(config: Config): Conflict | undefined {
  const hasCa = ({ tls }: Pick<Config['sites'][number], 'tls'>): boolean =>
    Boolean((tls.clientCa ?? config.tls.clientCa)?.length);
  for (const [key, { clientCertificate }] of layersOf(config)) {
    const verify = clientCertificate?.verify;
    const site = key[0] === 'sites' ? config.sites[Number(key[1])] : undefined;
    if (
      (verify === 'require' || verify === 'optional') &&
      !(site ? [site] : [config, ...config.sites]).some(hasCa)
    )
      return [
        [...key, 'clientCertificate.verify'].join('.'),
        'needs tls.clientCa, the authorities to verify with',
      ];
  }
  return undefined;
}
