import type { X509Certificate } from 'node:crypto';

export interface ClientCertificate {
  readonly x509: X509Certificate;
  /** OpenSSL's code for why it does not verify, such as `CERT_REVOKED`. */
  readonly error: string | undefined;
  /** The number of authorities above it, the root included. Infinity if it leads to no trusted root. */
  readonly depth: number;
}

/** `unverified` is a certificate that is let through without a trusted issuer. One that is `rejected` is not shown. */
export type CertificateStatus = 'verified' | 'unverified' | 'rejected';

/** What a TLS connection agreed on. It does not change while the connection lasts. */
export interface Handshake {
  readonly protocol: string;
  readonly cipher: string;
  readonly serverName: string | undefined;
  readonly isResumed: boolean;
  readonly client: ClientCertificate | undefined;
  /** The status of `client` under the site's own settings. */
  readonly clientStatus: CertificateStatus;
  /** Undefined once the connection has closed. */
  serverCertificate(): X509Certificate | undefined;
}

/** The errors that `optional-no-ca` lets through, as mod_ssl does, with OpenSSL's text for each. */
export const TOLERATED: ReadonlyMap<string | undefined, string> = new Map([
  ['DEPTH_ZERO_SELF_SIGNED_CERT', 'self-signed certificate'],
  ['SELF_SIGNED_CERT_IN_CHAIN', 'self-signed certificate in certificate chain'],
  ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'unable to get local issuer certificate'],
  ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', 'unable to verify the first certificate'],
  ['CERT_UNTRUSTED', 'certificate not trusted'],
]);

/** Judges a certificate by the `clientCertificate` settings of a site or a location. */
export function certificateStatus(
  client: ClientCertificate | undefined,
  { verify, depth }: { readonly verify: string; readonly depth: number },
): CertificateStatus {
  if (!client) return 'rejected';
  if (client.error === undefined) return client.depth <= depth ? 'verified' : 'rejected';
  return verify === 'optional-no-ca' && TOLERATED.has(client.error) ? 'unverified' : 'rejected';
}
