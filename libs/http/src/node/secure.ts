// TLS, and HTTP/2 inside it.
import type { Server as Http1Server } from 'node:http';
import {
  createServer as createHttp2,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type ServerHttp2Session,
} from 'node:http2';
import { createServer, type Server, type TlsOptions } from 'node:tls';
import type { Config } from '@bellows/config/config';
import { Exchange } from './exchange.ts';

const MAX_STREAMS = 128;

export interface Tls extends Pick<TlsOptions, 'cert' | 'key' | 'SNICallback'> {
  http2: boolean;
}

export function createSecure(
  { http2: offersHttp2, ...options }: Tls,
  limits: Config['limits'],
  http1: Http1Server,
  sessions: Set<ServerHttp2Session>,
  onExchange: (exchange: Exchange) => void,
): Server {
  function onRequest(request: Http2ServerRequest, response: Http2ServerResponse): void {
    const { stream } = response;
    stream.on('timeout', () => {
      const isStalled =
        stream.writableLength > 0 ||
        (!stream.endAfterHeaders && !stream.state.remoteClose && stream.readableLength === 0);
      if (isStalled) stream.destroy(new Error('the client has stalled'));
    });
    stream.setTimeout(limits.sendTimeout);
    onExchange(new Exchange(request, response));
  }

  const http2 = createHttp2({
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: limits.headers },
    maxSessionMemory: 256,
  });
  http2.on('request', onRequest).on('checkContinue', onRequest);
  http2.on('session', (session) => {
    sessions.add(session);
    // `close` lets open streams finish.
    session.setTimeout(limits.idleTimeout, () => session.close());
    session.on('close', () => sessions.delete(session));
  });
  // With no listener, Node would add one that destroys a session whose event stream is merely quiet.
  http2.on('timeout', () => {});

  // Node starts its check of header and request timeouts on this event.
  http1.emit('listening');
  const ALPNProtocols = offersHttp2 ? ['h2', 'http/1.1'] : ['http/1.1'];
  return createServer(
    { ...options, ALPNProtocols, handshakeTimeout: limits.headerTimeout, noDelay: true },
    (socket) => (socket.alpnProtocol === 'h2' ? http2 : http1).emit('connection', socket),
  ).on('tlsClientError', (_, socket) => socket.destroy());
}
