// Uses Node's core HTTP/2 API. Its compatibility API would add two streams to each request.
import {
  createServer,
  type Http2Server,
  type IncomingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Config } from '@bellows/config';
import type { FieldLines, Request } from '@bellows/http';
import type { Exchange } from '../exchange.ts';
import { Http2Exchange } from './exchange.ts';
import { fieldsOfHttp2 } from './request-fields.ts';
import { sendTimeouts } from './send-timeout.ts';

const MAX_STREAMS = 128;
/** HTTP/2 charges this for each field, and a browser sends each cookie as a field. */
const FIELD_OVERHEAD = 32;
/** HTTP/2's own limit is therefore this many times `limits.headers`, which is checked once the cookies are joined. */
const HEADER_LIST_ROOM = 4;

/** A stream that fails also closes, which is what its exchange watches. */
function ignoreError(): void {}

/** The status for a request that the engine never sees. `node:http` refuses the same ones. */
function refusalOf({ ':method': method, expect }: IncomingHttpHeaders): number | undefined {
  if (method === 'CONNECT') return 405;
  return expect === undefined || expect === '100-continue' ? undefined : 417;
}

export function createHttp2(
  limits: Config['limits'],
  sessions: Set<ServerHttp2Session>,
  onExchange: (exchange: Exchange) => void,
): Http2Server {
  const limitSending = sendTimeouts(limits.sendTimeout);

  function onSession(session: ServerHttp2Session): void {
    const socket: Request['connection'] = session.socket;
    const { remoteAddress, remotePort, localAddress, localPort, handshake, hasClientCertificate } = socket;
    const addresses = { remoteAddress, remotePort, localAddress, localPort };
    const connection = {
      ...addresses,
      encrypted: socket.encrypted === true,
      handshake,
      hasClientCertificate,
    };
    sessions.add(session);
    // `close` lets open streams finish.
    session.setTimeout(limits.idleTimeout, () => session.close());
    session.on('close', () => sessions.delete(session));
    session.on(
      'stream',
      (stream: ServerHttp2Stream, given: IncomingHttpHeaders, _: number, raw: FieldLines) => {
        stream.on('error', ignoreError);
        if (stream.destroyed || stream.closed) return;
        limitSending(stream);
        const refusal = refusalOf(given);
        if (refusal) return stream.respond({ ':status': refusal }, { endStream: true });
        const { headers, lines } = fieldsOfHttp2(raw);
        const [method = '', target = ''] = [given[':method'], given[':path']];
        const head = { method, target, httpVersion: '2.0', headers, lines };
        onExchange(new Http2Exchange(head, stream, connection, limits.requestTimeout));
      },
    );
  }

  return (
    createServer({
      settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: HEADER_LIST_ROOM * limits.headers },
      maxHeaderListPairs: Math.ceil((HEADER_LIST_ROOM * limits.headers) / FIELD_OVERHEAD),
      maxSessionMemory: 256,
    })
      .on('session', onSession)
      // With no listener, Node would destroy a session whose event stream is merely quiet.
      .on('timeout', () => {})
  );
}
