import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, Server, TLSSocket } from 'node:tls';
import { certificateStatus, type ClientCertificate, type Handshake } from '@bellows/http';
import type { SiteTls } from './site-tls.ts';

/** A longer chain from a client is cut off, which bounds the signatures that are checked. */
const MAX_CHAIN = 12;

/** The client's certificate, and then its issuers by name. Node has not checked their signatures. */
function chainOf(socket: TLSSocket): X509Certificate[] {
  const chain = new Set<Partial<DetailedPeerCertificate>>();
  let next = socket.getPeerCertificate(true) as Partial<DetailedPeerCertificate> | null | undefined;
  for (; next && !chain.has(next) && chain.size < MAX_CHAIN; next = next.issuerCertificate) chain.add(next);
  return [...chain].flatMap(({ raw }) => (raw ? new X509Certificate(raw) : []));
}

const sentChains = new WeakMap<TLSSocket, X509Certificate[]>();

/**
 * Node drops the client's intermediate certificates just before `secureConnection`, so they are read ahead of that.
 * `keylog` is the only event that shows the socket during every handshake.
 */
export function keepSentChains(server: Server): void {
  server.on('keylog', (_, socket) => {
    if (sentChains.has(socket)) return;
    sentChains.set(socket, []);
    socket.prependOnceListener('secure', () => {
      try {
        sentChains.set(socket, chainOf(socket));
      } catch {
        socket.destroy();
      }
    });
  });
}

function isSignedBy(x509: X509Certificate, issuer: X509Certificate): boolean {
  try {
    return x509.checkIssued(issuer) && x509.verify(issuer.publicKey);
  } catch {
    // The client chose the issuer, whose key may be of no known kind.
    return false;
  }
}

/** Node has no limit on depth, and does not show the chain that OpenSSL verified. This finds the shortest signed one. */
function depthOf(
  leaf: X509Certificate,
  sent: X509Certificate[],
  authorities: SiteTls['authorities'],
): number {
  const isRoot = (x509: X509Certificate): boolean =>
    x509.subject === x509.issuer && authorities.some(({ raw }) => raw.equals(x509.raw));
  const unused = new Set([...authorities, ...sent.filter(({ ca }) => ca)]);
  for (let [level, depth] = [[leaf], 0]; level.length > 0; depth++) {
    if (level.some(isRoot)) return depth;
    const issued = level;
    level = [...unused].filter((issuer) => issued.some((x509) => isSignedBy(x509, issuer)));
    for (const issuer of level) unused.delete(issuer);
  }
  return Infinity;
}

function clientOf(socket: TLSSocket, { authorities }: SiteTls): ClientCertificate | undefined {
  const [x509, ...sent] = sentChains.get(socket) ?? [];
  if (!x509) return undefined;
  return socket.authorized
    ? { x509, error: undefined, depth: depthOf(x509, sent, authorities) }
    : { x509, error: String(socket.authorizationError), depth: Infinity };
}

/** Undefined if the site refuses the connection, for a certificate that is missing or not valid. */
export function acceptHandshake(socket: TLSSocket, site: SiteTls): Handshake | undefined {
  const { verify } = site.clientCertificate;
  const client = site.options.requestCert ? clientOf(socket, site) : undefined;
  const clientStatus = certificateStatus(client, site.clientCertificate);
  if (clientStatus === 'rejected' && (client ? verify !== 'none' : verify === 'require')) return undefined;
  return {
    protocol: socket.getProtocol() ?? '',
    cipher: socket.getCipher().name,
    serverName: socket.servername || undefined,
    isResumed: socket.isSessionReused(),
    client,
    clientStatus,
    serverCertificate: () => socket.getX509Certificate(),
  };
}
