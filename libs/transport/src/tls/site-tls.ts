import { constants, X509Certificate } from 'node:crypto';
import { DEFAULT_CIPHERS, type TlsOptions } from 'node:tls';
import { configOf, type Config, type SiteSettings } from '@bellows/config';

export type TlsSettings = SiteSettings['tls'];

/** How one site shakes hands. */
export interface SiteTls {
  /** Equal for sites that differ at most in their own certificates. These may share a connection. */
  readonly policy: string;
  readonly options: TlsOptions;
  readonly clientCertificate: Config['clientCertificate'];
  readonly authorities: readonly X509Certificate[];
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const REVOCATION_LIST = /-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g;
const ALLOWS_VERIFY_CLIENT = /^(all|authconfig|sslverifyclient)$/i;

/** A certificate can be asked for only in the handshake, before the path is known. */
function asksForCertificate(config: Config, hasAuthorities: boolean): boolean {
  return [config, ...config.rules].some(({ clientCertificate, htaccess }) => {
    const allowed = [...(htaccess?.allow ?? []), ...(htaccess?.directives ?? [])];
    return (
      (clientCertificate?.verify ?? 'none') !== 'none' ||
      (hasAuthorities && allowed.some((word) => ALLOWS_VERIFY_CLIENT.test(word)))
    );
  });
}

/** Node takes one list for both versions, and tells the suites of TLS 1.3 by their names. */
function ciphersOf({ ciphers, cipherSuites }: TlsSettings): string | undefined {
  if (ciphers === undefined && cipherSuites === undefined) return undefined;
  const defaults = (areSuites: boolean): string[] =>
    DEFAULT_CIPHERS.split(':').filter((name) => name.startsWith('TLS_') === areSuites);
  return [cipherSuites ?? defaults(true), ciphers ?? defaults(false)].flat().join(':');
}

/** `site` is undefined for the top level. `own` names the certificate to present. */
export function siteTlsOf(top: Config, site: SiteSettings | undefined, own: TlsSettings): SiteTls {
  const config = site ? configOf(top, site) : top;
  const settings = { ...top.tls, ...site?.tls };
  const { versions = ['1.2', '1.3'], clientCa = [], clientCrl = [], sessionTickets = true } = settings;
  const blocksIn = (paths: readonly string[], block: RegExp): string[] =>
    paths.flatMap((path) => top.pems[path]?.match(block) ?? []);
  const { clientCertificate } = config;
  const requestCert = asksForCertificate(config, clientCa.length > 0);
  const shared: TlsOptions = {
    minVersion: versions.includes('1.2') ? 'TLSv1.2' : 'TLSv1.3',
    maxVersion: versions.includes('1.3') ? 'TLSv1.3' : 'TLSv1.2',
    ciphers: ciphersOf(settings),
    // Without parameters, OpenSSL skips the DHE ciphers in a list.
    dhparam: settings.ciphers === undefined ? undefined : 'auto',
    honorCipherOrder: settings.honorCipherOrder ?? true,
    ecdhCurve: settings.curves,
    sigalgs: settings.signatureAlgorithms,
    // A resumed session skips verification, and renegotiation could change the certificate after it.
    secureOptions:
      (sessionTickets && !requestCert ? 0 : constants.SSL_OP_NO_TICKET) |
      (requestCert ? constants.SSL_OP_NO_RENEGOTIATION : 0),
    requestCert,
    rejectUnauthorized: clientCertificate.verify === 'require',
    crl: requestCert ? blocksIn(clientCrl, REVOCATION_LIST) : undefined,
  };
  const ca = blocksIn(clientCa, CERTIFICATE);
  const chain = blocksIn(own.chain === undefined ? [] : [own.chain], CERTIFICATE);
  const cert = top.pems[own.cert ?? ''] ?? '';
  return {
    policy: JSON.stringify([shared, requestCert && [clientCertificate, ca]]),
    options: {
      ...shared,
      // Without `ca`, Node would trust the public authorities for client certificates.
      ca: requestCert || ca.length > 0 ? ca : undefined,
      cert: [cert, ...chain.filter((each) => !cert.includes(each))].join('\n'),
      key: top.pems[own.key ?? ''],
    },
    clientCertificate,
    authorities: requestCert ? ca.map((pem) => new X509Certificate(pem)) : [],
  };
}
