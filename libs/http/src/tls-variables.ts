import type { X509Certificate } from 'node:crypto';
import { certificateVariables } from './certificate-variables.ts';
import { TOLERATED, type CertificateStatus, type Handshake } from './handshake.ts';
import { asBytes } from './header-text.ts';
import type { Request } from './request.ts';

type Variables = ReadonlyMap<string, string>;

const NONE: Variables = new Map();
const known = new WeakMap<Handshake, Partial<Record<CertificateStatus, Variables>>>();

/**
 * mod_ssl's variables by upper-case name, with their values as UTF-8 bytes. Empty without TLS. A client certificate
 * that was rejected has no variables, since anyone can write any name in one.
 */
export function tlsVariables(request: Request): Variables {
  request.recorder?.cancel();
  const { handshake } = request.connection;
  if (!handshake) return NONE;
  const status = request.clientStatus ?? handshake.clientStatus;
  const byStatus = known.get(handshake) ?? {};
  known.set(handshake, byStatus);
  return (byStatus[status] ??= variablesOf(handshake, status));
}

function variablesOf(handshake: Handshake, status: CertificateStatus): Variables {
  const { protocol, cipher, serverName, isResumed, client } = handshake;
  const verdicts = {
    verified: 'SUCCESS',
    unverified: `FAILED:${TOLERATED.get(client?.error)}`,
    rejected: 'NONE',
  };
  const variables = new Map([
    ['SSL_PROTOCOL', protocol],
    ['SSL_CIPHER', cipher],
    ['SSL_CIPHER_EXPORT', 'false'],
    ['SSL_COMPRESS_METHOD', 'NULL'],
    ['SSL_SESSION_RESUMED', isResumed ? 'Resumed' : 'Initial'],
    ['SSL_CLIENT_VERIFY', verdicts[status]],
  ]);
  const keyBits = cipher.includes('CHACHA20') ? '256' : /(?:AES|ARIA|CAMELLIA)_?(\d+)/.exec(cipher)?.[1];
  if (keyBits) variables.set('SSL_CIPHER_USEKEYSIZE', keyBits).set('SSL_CIPHER_ALGKEYSIZE', keyBits);
  if (serverName !== undefined) variables.set('SSL_TLS_SNI', serverName);
  const add = (prefix: string, x509: X509Certificate | undefined): void => {
    for (const [name, value] of x509 ? certificateVariables(x509) : [])
      variables.set(prefix + name, asBytes(value));
  };
  add('SSL_SERVER_', handshake.serverCertificate());
  if (status !== 'rejected') add('SSL_CLIENT_', client?.x509);
  return variables;
}
