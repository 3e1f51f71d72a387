import { filePath, groups, list, optional, required, section, setting, toggle } from '../fields.ts';
import { cipherList, curveList, signatureList, suiteList, tlsVersions } from '../tls-fields.ts';
import { host, port } from '../web-fields.ts';

/** What a site may set. It has the top level's value of any but the first three that it leaves out. */
export const certificate = {
  cert: optional(filePath, 'PEM file of the certificate and its chain. When set, `port` uses TLS.'),
  key: optional(filePath, "PEM file of the certificate's private key."),
  chain: optional(filePath, 'PEM file of intermediate certificates, which are sent after those in `cert`.'),
  versions: optional(tlsVersions, 'TLS versions to accept: `1.2`, `1.3` or both. Default: both.'),
  ciphers: optional(cipherList, "OpenSSL cipher list for TLS 1.2. Default: Node's."),
  cipherSuites: optional(suiteList, "Cipher suites for TLS 1.3, separated by colons. Default: Node's."),
  honorCipherOrder: optional(toggle, "Prefer the server's order of ciphers to the client's. Default: true."),
  curves: optional(curveList, "Key exchange groups, separated by colons. Default: OpenSSL's."),
  signatureAlgorithms: optional(
    signatureList,
    "Signature algorithms, separated by colons. Default: OpenSSL's.",
  ),
  sessionTickets: optional(
    toggle,
    'Let clients resume sessions. Default: true, but never on a site that asks for client certificates.',
  ),
  clientCa: optional(
    list(filePath),
    'The authorities of client certificates: PEM files, or folders prepared by `openssl rehash`.',
  ),
  clientCrl: optional(
    list(filePath),
    'Revocation lists, as files or folders. Every authority in a chain then needs a current one.',
  ),
};

export const tls = section({ ...certificate, http2: setting(toggle, true, 'Offer HTTP/2 over TLS.') });

export const h2c = optional(
  toggle,
  'Accept HTTP/2 with prior knowledge on ports without TLS, as gRPC clients send it. Default: true if `upstream` or a route has an `h2` or `h2c` URL.',
);

export const listen = groups(
  {
    host: optional(host, 'Address to listen on. Default: the top-level `host`.'),
    port: required(port, 'The port.'),
    tls: setting(toggle, false, 'Use TLS on this port.'),
  },
  'More ports to listen on.',
);
