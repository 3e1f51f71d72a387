// TLS, and the choice of protocol inside it.
import type { Server as PlainServer } from 'node:net';
import { createServer, type Server, type TlsOptions } from 'node:tls';

export interface Tls extends Pick<TlsOptions, 'cert' | 'key' | 'SNICallback'> {
  http2: boolean;
}

export function createSecure(
  { http2: offersHttp2, ...options }: Tls,
  handshakeTimeout: number,
  http1: PlainServer,
  http2: PlainServer,
): Server {
  // Node starts its check of header and request timeouts on this event.
  http1.emit('listening');
  const ALPNProtocols = [...(offersHttp2 ? ['h2'] : []), 'http/1.1', 'http/1.0'];
  return createServer({ ...options, ALPNProtocols, handshakeTimeout, noDelay: true }, (socket) => {
    const isHttp2 = socket.alpnProtocol === 'h2';
    // As without TLS, an HTTP/1 client may close its sending side and wait for the answer.
    socket.allowHalfOpen = !isHttp2;
    (isHttp2 ? http2 : http1).emit('connection', socket);
  }).on('tlsClientError', (_, socket) => socket.destroy());
}
