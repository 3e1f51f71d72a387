// A server in this process for each upstream protocol. All give their `handler` the same kind of exchange:
//   method, target, headers   what was asked, and `variables` or `attributes` where the protocol has them
//   chunks(), body()          the request's body, which throws if that broke off
//   head, write, end          the response. `write` resolves when the peer can take more
//   breakOff(), closed        ends the exchange abruptly; resolves when either side has
//   socket or stream          for replies that break the protocol
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createSecureServer, createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { end, stdout } from './fastcgi.ts';

const live = new Set();

/** For `after` or `afterEach`. */
export const stopPeers = () => [...live].forEach((peer) => peer.stop());

/** Starts the server that `create(onExchange)` returns, on a free port or on the Unix socket `path`. */
export async function listening(scheme, create, path?) {
  const server = create((exchange) => {
    exchange.body = () => buffer(exchange.chunks());
    exchange.respond = async (status, fields = [], body = '') => {
      exchange.head(status, fields);
      if (body.length > 0) await exchange.write(Buffer.from(body));
      exchange.end();
    };
    peer.seen.push(exchange);
    void (async () => peer.handler(exchange))().catch(() => exchange.breakOff());
  });
  server.on('connection', (socket) => peer.sockets.push(socket.setNoDelay().on('error', () => {})));
  await once(path ? server.listen(path) : server.listen(0, '127.0.0.1'), 'listening');
  const peer = {
    server,
    url: path ? `unix:${path}|${scheme}://localhost` : `${scheme}://127.0.0.1:${server.address().port}`,
    handler: (exchange) => exchange.respond(200, [], 'ok'),
    seen: [],
    sockets: [],
    stop: () => (live.delete(peer), server.close(), peer.sockets.forEach((socket) => socket.destroy())),
  };
  live.add(peer);
  return peer;
}

const closing = (emitter) => new Promise((resolve) => emitter.once('close', resolve));
const writeTo = (output, bytes) => new Promise((resolve) => output.write(bytes, 'latin1', resolve));
const linesOf = (fields) => `${fields.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n`;

function* piecesOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** `readRequest` gets a function that reads a number of bytes, and is called again for each further request. */
const socketServer = (readRequest) => (onExchange) =>
  createServer((socket) => {
    const [chunks, closed] = [socket.iterator({ destroyOnReturn: false }), closing(socket)];
    let held = Buffer.alloc(0);
    async function take(length) {
      while (held.length < length) held = Buffer.concat([held, (await chunks.next()).value]);
      const bytes = held.subarray(0, length);
      held = held.subarray(length);
      return bytes;
    }
    const next = () =>
      readRequest(take, socket, next).then(
        (exchange) => onExchange({ ...exchange, socket, closed, breakOff: () => socket.resetAndDestroy() }),
        () => socket.destroy(),
      );
    void next();
  });

function fromVariables(list) {
  const variables = Object.fromEntries(list.flatMap((name, at) => (at % 2 ? [] : [[name, list[at + 1]]])));
  const headers = Object.entries(variables)
    .filter(([name]) => /^(HTTP|CONTENT)_/.test(name))
    .map(([name, value]) => [name.replace('HTTP_', '').replaceAll('_', '-').toLowerCase(), value]);
  const { REQUEST_METHOD: method, REQUEST_URI: target } = variables;
  return { variables, method, target, headers: Object.fromEntries(headers) };
}

/** SCGI and uwsgi. */
function unframed(list, take, socket, startOfHead) {
  const request = fromVariables(list);
  return {
    ...request,
    async *chunks() {
      for (let left = Number(request.variables.CONTENT_LENGTH ?? 0); left > 0; left -= 65_536)
        yield await take(Math.min(left, 65_536));
    },
    head: (status, fields) => socket.write(`${startOfHead} ${status} X\r\n${linesOf(fields)}`, 'latin1'),
    write: (bytes) => writeTo(socket, bytes),
    end: () => socket.end(),
  };
}

async function readScgi(take, socket) {
  let length = '';
  while (!length.endsWith(':')) length += await take(1);
  const text = (await take(parseInt(length) + 1)).toString('latin1');
  if (!/^CONTENT_LENGTH\0\d+\0SCGI\0/.test(text) || !text.endsWith('\0,')) throw new Error('not SCGI');
  return unframed(text.slice(0, -2).split('\0'), take, socket, 'Status:');
}

async function readUwsgi(take, socket) {
  const [block, list] = [await take((await take(4)).readUInt16LE(1)), []];
  for (let at = 0; at < block.length;)
    list.push(block.toString('latin1', at + 2, (at += 2 + block.readUInt16LE(at))));
  return unframed(list, take, socket, fromVariables(list).variables.SERVER_PROTOCOL);
}

async function readFastCgi(take, socket) {
  const record = async () => take((await take(8)).readUInt16BE(4));
  const list = [];
  await record();
  for (let content; (content = await record()).length > 0;) {
    let at = 0;
    const length = () => (content[at] < 128 ? content[at++] : content.readUInt32BE((at += 4) - 4) - 2 ** 31);
    while (at < content.length)
      for (const size of [length(), length()]) list.push(content.toString('latin1', at, (at += size)));
  }
  return {
    ...fromVariables(list),
    async *chunks() {
      for (let content; (content = await record()).length > 0;) yield content;
    },
    head: (status, fields) => socket.write(stdout(`Status: ${status}\r\n${linesOf(fields)}`)),
    write: (bytes) =>
      writeTo(socket, Buffer.concat([...piecesOf(bytes, 60_000)].map((piece) => stdout(piece)))),
    end: () => socket.end(end()),
  };
}

const AJP_METHODS = [undefined, 'OPTIONS', 'GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'TRACE'];
const AJP_HEADERS = { 3: 'accept-encoding', 7: 'content-type', 8: 'content-length', 9: 'cookie', 11: 'host' };

/** A packet from a container. A number is one byte, a number in a list is two, and text is a string. */
export function ajpPacket(...parts) {
  const encode = (part) =>
    typeof part === 'string'
      ? Buffer.concat([encode([part.length]), Buffer.from(`${part}\0`, 'latin1')])
      : Buffer.from(Array.isArray(part) ? [part[0] >> 8, part[0]] : Buffer.isBuffer(part) ? part : [part]);
  const content = Buffer.concat(parts.map(encode));
  return Buffer.concat([Buffer.from('AB'), encode([content.length]), content]);
}

async function readAjp(take, socket, readNext) {
  const packet = async () => take((await take(4)).readUInt16BE(2));
  let [content, at] = [await packet(), 2];
  for (; content[0] === 10; content = await packet()) socket.write(ajpPacket(9));
  const integer = () => content.readUInt16BE((at += 2) - 2);
  const string = (length = integer()) => content.toString('latin1', at, (at += length + 1) - 1);
  const [, path] = [string(), string(), string(), string(), string(), integer(), at++];
  const [headers, attributes] = [{}, {}];
  for (let count = integer(); count > 0; count--) {
    const code = integer();
    headers[code < 0xa000 ? string(code).toLowerCase() : AJP_HEADERS[code & 0xff]] = string();
  }
  for (let code; (code = content[at++]) !== 0xff;)
    attributes[code === 10 ? string() : code] = code === 11 ? integer() : string();
  let first = Number(headers['content-length']) > 0 ? await packet() : undefined;
  return {
    method: AJP_METHODS[content[1]] ?? attributes[13],
    target: attributes[5] === undefined ? path : `${path}?${attributes[5]}`,
    headers,
    attributes,
    async *chunks() {
      const ask = () => (socket.write(ajpPacket(6, [8186])), packet());
      for (let piece; (piece = first ?? (await ask())).length > 0; first = undefined) yield piece.subarray(2);
    },
    head: (status, fields) =>
      socket.write(ajpPacket(4, [status], String(status), [fields.length], ...fields.flat())),
    write: (bytes) =>
      writeTo(
        socket,
        Buffer.concat([...piecesOf(bytes, 8184)].map((piece) => ajpPacket(3, [piece.length], piece, 0))),
      ),
    end: () => (socket.write(ajpPacket(5, 1)), readNext()),
  };
}

const http1Server = (onExchange) =>
  createHttpServer((request, response) =>
    onExchange({
      method: request.method,
      target: request.url,
      headers: request.headers,
      socket: request.socket,
      closed: closing(response),
      chunks: () => request.iterator({ destroyOnReturn: false }),
      head: (status, fields) => response.writeHead(status, fields.flat()).write('', 'latin1'),
      write: (bytes) => writeTo(response, bytes),
      end: () => response.end(),
      breakOff: () => request.socket.resetAndDestroy(),
    }),
  );

const http2Server = (options) => (onExchange) =>
  (options.cert ? createSecureServer : createHttp2Server)(options).on('stream', (stream, headers, _, lines) =>
    onExchange({
      method: headers[':method'],
      target: headers[':path'],
      headers: { ...headers, host: headers[':authority'] },
      lines,
      stream: stream.on('error', () => {}),
      closed: closing(stream),
      async *chunks() {
        yield* stream.iterator({ destroyOnReturn: false });
        if (stream.aborted) throw new Error('the request broke off');
      },
      head(status, fields) {
        const grouped = { ':status': status };
        for (const [name, value] of fields) grouped[name] = name in grouped ? [grouped[name], value] : value;
        stream.respond(grouped);
      },
      write: (bytes) => writeTo(stream, bytes),
      end: () => stream.end(),
      // RST_STREAM with NO_ERROR, which Node's client reports just as it does a complete body.
      breakOff: () => stream.destroy(),
    }),
  );

/** Each takes `socket`, the path of a Unix socket. Those for HTTP/2 also take the options of Node's server. */
export const PEERS = {
  http: ({ socket } = {}) => listening('http', http1Server, socket),
  fcgi: ({ socket } = {}) => listening('fcgi', socketServer(readFastCgi), socket),
  scgi: ({ socket } = {}) => listening('scgi', socketServer(readScgi), socket),
  uwsgi: ({ socket } = {}) => listening('uwsgi', socketServer(readUwsgi), socket),
  ajp: ({ socket } = {}) => listening('ajp', socketServer(readAjp), socket),
  h2c: ({ socket, ...options } = {}) => listening('h2c', http2Server(options), socket),
  h2: ({ socket, ...options }) => listening('h2', http2Server(options), socket),
};
