// One client's connection to a node, opened again when it ends. `state` is what `Node.lost` judges.
import { connect } from 'node:net';
import { askOverHttp2, http2Session } from '../support/http2.ts';

const TIMEOUT = 15_000;

const opening = (state) =>
  Object.assign(state, { port: undefined, openedAt: performance.now(), hasAnswered: false });

const brokeOff = (cause) =>
  Object.assign(new Error(`the response broke off: ${cause}`), { code: 'ECONNRESET' });

/** The body, once it is whole. */
function bodyIn(bytes, { 'content-length': length }) {
  if (length !== undefined) return bytes.length >= Number(length) ? bytes : undefined;
  const chunks = [];
  for (let at = 0, end; (end = bytes.indexOf('\r\n', at)) !== -1;) {
    const size = parseInt(bytes.toString('latin1', at, end), 16);
    at = end + size + 4;
    if (at > bytes.length) return undefined;
    if (size === 0) return Buffer.concat(chunks);
    chunks.push(bytes.subarray(end + 2, at - 2));
  }
  return undefined;
}

function responseIn(bytes) {
  const end = bytes.indexOf('\r\n\r\n');
  if (end === -1) return undefined;
  const [first, ...lines] = bytes.toString('latin1', 0, end).split('\r\n');
  const headers = {};
  for (const line of lines)
    headers[line.slice(0, line.indexOf(':')).toLowerCase()] = line.slice(line.indexOf(':') + 2);
  const raw = bodyIn(bytes.subarray(end + 4), headers);
  return raw && { status: Number(first.slice(9, 12)), headers, raw };
}

/** A client of its own, since that of `node:http` would take more CPU than the servers do. */
export function plainConnection({ port }) {
  const state = opening({});
  let socket, waiting, held;
  function open() {
    opening(state);
    const own = (socket = connect({ port, host: '127.0.0.1', noDelay: true, timeout: TIMEOUT }));
    let cause = 'closed';
    own.on('connect', () => (state.port = own.localPort));
    own.on('timeout', () => own.destroy(new Error('timed out')));
    own.on('error', ({ message }) => (cause = message));
    own.on(
      'close',
      () => own === socket && waiting?.reject(cause === 'timed out' ? new Error(cause) : brokeOff(cause)),
    );
    own.on('data', (data) => {
      const response = responseIn((held = held ? Buffer.concat([held, data]) : data));
      if (response?.headers.connection === 'close') own.destroy();
      if (response) waiting.resolve(response);
    });
  }
  function get(target, headers) {
    if (!socket?.writable) open();
    let head = `GET ${target} HTTP/1.1\r\nhost: ${headers.host ?? `127.0.0.1:${port}`}\r\n`;
    for (const name in headers) if (name !== 'host') head += `${name}: ${headers[name]}\r\n`;
    [waiting, held] = [Promise.withResolvers(), undefined];
    socket.write(`${head}\r\n`);
    return waiting.promise;
  }
  return { state, get, close: () => socket?.destroy() };
}

export function secureConnection({ securePort }) {
  const state = opening({});
  let session;
  async function get(target, headers) {
    if (!session || session.closed || session.destroyed) {
      opening(state);
      session = http2Session(securePort, undefined, { rejectUnauthorized: false });
      session.once('connect', (_, socket) => (state.port = socket.localPort));
    }
    const used = session;
    let isRefused = false;
    // RFC 9113 §6.8: a request that crossed a GOAWAY was not processed, and is sent again, as browsers do.
    const onGoaway = (_, lastStream) => (isRefused = lastStream < streamId);
    const streamId = used.state.nextStreamID ?? 1;
    const timer = setTimeout(() => used.destroy(), TIMEOUT);
    used.on('goaway', onGoaway);
    const { status, fields, body, isComplete } = await askOverHttp2(used, {
      target,
      fields: Object.entries(headers),
    });
    used.off('goaway', onGoaway);
    clearTimeout(timer);
    if (isRefused && status === undefined) return get(target, headers);
    const all = Object.fromEntries(fields ?? []);
    if (!isComplete || body.length < Number(all['content-length'])) throw brokeOff('the stream ended');
    return {
      status,
      headers: all,
      raw: Buffer.from(body, 'latin1'),
    };
  }
  return { state, get, close: () => session?.destroy() };
}
