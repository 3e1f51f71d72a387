import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo, type Socket } from 'node:net';
import { errorMessage } from '@bellows/files';
import {
  hookParser,
  passToNode,
  releaseParser,
  socketsBetweenRequests,
  type HeadListener,
} from './parser-hook.ts';

const DEADLINE = 10_000;

/** It is answered directly, and then the parser is released. */
const FIRST_REQUEST = 'GET /direct HTTP/1.1\r\nHost: probe\r\n\r\n';
/** The first of these is taken and then passed on, and the others are never offered. */
const LATER_REQUESTS = [
  'HEAD /held HTTP/1.1\r\nHost: probe\r\n\r\n',
  'GET /queued HTTP/1.1\r\nHost: probe\r\n\r\n',
  'POST /body HTTP/1.1\r\nHost: probe\r\nContent-Length: 2\r\nConnection: close\r\n\r\nok',
];
const EXPECTED = [
  'hook GET /direct Host,probe true',
  'released',
  'hook HEAD /held Host,probe true',
  'node HEAD /held probe 0',
  'node GET /queued probe 0',
  'node POST /body probe 2',
];

/** Tries the parser hook with a real exchange on loopback. Resolves to the reason if it does not work. */
export async function probeParserHook(): Promise<string | undefined> {
  const seen: string[] = [];
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, AbortSignal.timeout(DEADLINE)]);
  const server = createServer((request, response) => {
    const at = seen.push(`node ${request.method} ${request.url} ${request.headers.host}`) - 1;
    let length = 0;
    request.on('data', (chunk: Buffer) => (length += chunk.length));
    request.on('end', () => {
      seen[at] += ` ${length}`;
      response.writeHead(204).end();
    });
  });
  server.on('upgrade', () => seen.push('released'));
  server.on('connection', (socket: Socket) => {
    try {
      hookParser(socket, probeListener(socket, seen, failure));
    } catch (error) {
      failure.abort(error);
    }
  });
  try {
    await once(server.listen({ host: '127.0.0.1', port: 0, exclusive: true }), 'listening', { signal });
    const client = connect({ host: '127.0.0.1', port: (server.address() as AddressInfo).port, signal });
    client.write(FIRST_REQUEST);
    await once(client, 'readable', { signal });
    socketsBetweenRequests(server).forEach(releaseParser);
    client.write(LATER_REQUESTS.join(''));
    let answers = '';
    for await (const chunk of client) answers += String(chunk);
    const isRight = seen.join() === EXPECTED.join() && answers.match(/^HTTP\/1\.1 204 /gm)?.length === 4;
    return isRight ? undefined : 'a test exchange gave the wrong result';
  } catch (error) {
    return errorMessage(signal.aborted ? signal.reason : error);
  } finally {
    server.close().closeAllConnections();
  }
}

function probeListener(socket: Socket, seen: string[], failure: AbortController): HeadListener {
  let held: Parameters<typeof passToNode>[1] | undefined;
  return {
    beforeHead() {
      try {
        if (held) passToNode(socket, held, true);
      } catch (error) {
        failure.abort(error);
      }
      held = undefined;
    },
    take(method, target, lines, keepAlive) {
      seen.push(`hook ${method} ${target} ${String(lines)} ${keepAlive}`);
      if (target === '/direct') socket.write('HTTP/1.1 204 No Content\r\n\r\n');
      else held = { method, target, lines };
      return true;
    },
  };
}
