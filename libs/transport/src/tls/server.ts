// TLS, and the choice of protocol inside it.
import { createServer as createPlainServer, type Server } from 'node:net';
import {
  createSecureContext,
  createServer,
  type Server as TlsServer,
  type TlsOptions,
  type TLSSocket,
} from 'node:tls';
import { HttpError, parseTarget, type Handshake, type Request } from '@bellows/http';
import { peek } from '../peek.ts';
import { serverNameIn } from './client-hello.ts';
import { acceptHandshake, keepSentChains } from './handshake.ts';
import type { PortTls } from './port-tls.ts';
import type { SiteTls } from './site-tls.ts';

/**
 * Node's `SNICallback` changes only the certificate and the authorities: versions, ciphers, tickets and the request for
 * a client certificate belong to a server. Where the sites on a port differ in those, each has a server of its own, and
 * a plain one in front hands each connection over by the name in its ClientHello.
 */
export class SecureServer {
  readonly server: Server;
  readonly #tls: PortTls;
  readonly #handshakeTimeout: number;
  readonly #http1: Server;
  readonly #http2: Server;
  /** The site that each connection was made with. Undefined where that makes no difference. */
  readonly #sites: WeakMap<Handshake, SiteTls> | undefined;

  constructor(tls: PortTls, handshakeTimeout: number, http1: Server, http2: Server) {
    this.#tls = tls;
    this.#handshakeTimeout = handshakeTimeout;
    this.#http1 = http1;
    this.#http2 = http2;
    this.#sites = tls.isUniform() ? undefined : new WeakMap();
    this.server = this.#sites ? this.#createDispatcher() : this.#createShared();
    // Node starts its check of header and request timeouts on this event.
    http1.emit('listening');
  }

  /** Throws 421 for a request to a site that would have shaken hands on other terms (RFC 9110 §7.4). */
  checkHost({ method, target, headers, connection }: Request): void {
    if (!this.#sites) return;
    // RFC 9112 §3.2.2: a host in the target overrules the header.
    const isPath = target.startsWith('/') || target === '*';
    const host =
      method === 'CONNECT' ? target : ((isPath ? undefined : parseTarget(target).host) ?? headers.host);
    const agreed = connection.handshake && this.#sites.get(connection.handshake);
    if (agreed?.policy !== this.#tls.siteFor(host, connection).policy)
      throw new HttpError(421, 'this host needs a connection of its own');
  }

  /** New connections get the certificates that `config.pems` now holds. Open ones are left alone. */
  renewCertificates(): void {
    this.#tls.forgetCertificates();
    if (!this.#sites) (this.server as TlsServer).setSecureContext(this.#tls.siteFor('').options);
  }

  #createShared(): Server {
    const contextOf = oncePerSite(({ options }) => createSecureContext(options));
    return this.#createServer(this.#tls.siteFor(''), (name, done) => {
      const site = this.#tls.siteFor(name);
      try {
        done(null, site === this.#tls.siteFor('') ? undefined : contextOf(site));
      } catch (error) {
        done(error as Error);
      }
    });
  }

  #createDispatcher(): Server {
    const serverOf = oncePerSite((site) => this.#createServer(site));
    return createPlainServer({ noDelay: true }, (socket) =>
      peek(socket, this.#handshakeTimeout, serverNameIn, (name) => {
        try {
          serverOf(this.#tls.siteFor(name, socket)).emit('connection', socket);
        } catch {
          socket.destroy();
        }
      }),
    );
  }

  #createServer(site: SiteTls, SNICallback?: TlsOptions['SNICallback']): Server {
    const ALPNProtocols = [...(this.#tls.http2 ? ['h2'] : []), 'http/1.1', 'http/1.0'];
    const handshakeTimeout = this.#handshakeTimeout;
    const server = createServer({
      ...site.options,
      SNICallback,
      ALPNProtocols,
      handshakeTimeout,
      noDelay: true,
    });
    if (site.options.requestCert) keepSentChains(server);
    return server
      .on('secureConnection', (socket) => this.#accept(socket, site))
      .on('tlsClientError', (_, socket) => socket.destroy());
  }

  #accept(socket: TLSSocket, site: SiteTls): void {
    const handshake = socket.destroyed ? undefined : acceptHandshake(socket, site);
    if (!handshake) return void socket.destroy();
    this.#sites?.set(handshake, site);
    const isHttp2 = socket.alpnProtocol === 'h2';
    // As without TLS, an HTTP/1 client may close its sending side and wait for the answer.
    socket.allowHalfOpen = !isHttp2;
    // The socket is the `connection` of its HTTP/1 requests.
    Object.assign(socket, { handshake, hasClientCertificate: handshake.client !== undefined });
    (isHttp2 ? this.#http2 : this.#http1).emit('connection', socket);
  }
}

function oncePerSite<T>(create: (site: SiteTls) => T): (site: SiteTls) => T {
  const made = new WeakMap<SiteTls, T>();
  return (site) => {
    const value = made.get(site) ?? create(site);
    made.set(site, value);
    return value;
  };
}
