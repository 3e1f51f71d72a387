// TLS, and HTTP/2 inside it.
import type { Server as Http1Server } from 'node:http';
import {
  createServer as createHttp2,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type ServerHttp2Session,
} from 'node:http2';
import { createServer, type Server, type TlsOptions } from 'node:tls';
import type { Config } from '@bellows/config';
import { Exchange } from './exchange.ts';

const MAX_STREAMS = 128;
/** HTTP/2 charges this for each field, and a browser sends each cookie as a field. */
const FIELD_OVERHEAD = 32;
/** HTTP/2's own limit is therefore this many times `limits.headers`, which is checked once the cookies are joined. */
const HEADER_LIST_ROOM = 4;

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
      if (stream.writableLength > 0) stream.destroy(new Error('the client has stalled'));
      // RFC 9113 §8.1: the response is complete, and the rest of the request is not wanted.
      else if (stream.headersSent && stream.writableEnded) stream.close();
    });
    stream.setTimeout(limits.sendTimeout);
    onExchange(new Exchange(request, response, limits.requestTimeout));
  }

  const http2 = createHttp2({
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: HEADER_LIST_ROOM * limits.headers },
    maxHeaderListPairs: Math.ceil((HEADER_LIST_ROOM * limits.headers) / FIELD_OVERHEAD),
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
  const ALPNProtocols = [...(offersHttp2 ? ['h2'] : []), 'http/1.1', 'http/1.0'];
  return createServer(
    { ...options, ALPNProtocols, handshakeTimeout: limits.headerTimeout, noDelay: true },
    (socket) => {
      const isHttp2 = socket.alpnProtocol === 'h2';
      // As without TLS, an HTTP/1 client may close its sending side and wait for the answer.
      socket.allowHalfOpen = !isHttp2;
      (isHttp2 ? http2 : http1).emit('connection', socket);
    },
  ).on('tlsClientError', (_, socket) => socket.destroy());
}
