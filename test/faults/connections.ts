// One client's connection to a node, opened again when it ends. `state` is what `Node.lost` judges.
import { Agent } from 'node:http';
import { request } from '../support/client.ts';
import { askOverHttp2, http2Session } from '../support/http2.ts';

const TIMEOUT = 15_000;

const opening = (state) =>
  Object.assign(state, { port: undefined, openedAt: performance.now(), hasAnswered: false });

export function plainConnection({ port }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const state = opening({});
  const create = agent.createConnection.bind(agent);
  agent.createConnection = (...args) => {
    opening(state);
    const socket = create(...args);
    return socket.once('connect', () => (state.port = socket.localPort));
  };
  return {
    state,
    get: (target, headers) => request(port, target, headers, { agent, signal: AbortSignal.timeout(TIMEOUT) }),
    close: () => agent.destroy(),
  };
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
    if (!isComplete || body.length < Number(all['content-length']))
      throw Object.assign(new Error('the stream broke off'), { code: 'ECONNRESET' });
    return {
      status,
      headers: all,
      coding: all['content-encoding'] ?? 'identity',
      raw: Buffer.from(body, 'latin1'),
    };
  }
  return { state, get, close: () => session?.destroy() };
}
