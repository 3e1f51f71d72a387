// Runs each generated exchange directly, and through Bellows over HTTP/1.1 and HTTP/2, and compares what both ends saw.
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual, inspect } from 'node:util';
import { sha256 } from '@bellows/files';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { askOverHttp2 } from '../support/http2.ts';
import { put, valueOf, wireClient, wireUpstream } from '../support/wire.ts';
import { generateCases, requestBytes, requestFields, responseBytes } from './cases.ts';
import { CHANGES } from './changes.ts';

const AT_ONCE = 12;
const BATCH = 500;

async function putInPieces(socket, bytes, timing) {
  let at = 0;
  for (const [fraction, pause] of timing.toSorted(([a], [b]) => a - b)) {
    const end = Math.floor(fraction * bytes.length);
    if (end > at) await put(socket, bytes.slice(at, (at = end)));
    await delay(pause);
  }
  if (at < bytes.length) await put(socket, bytes.slice(at));
}

/** Connections are used again, so that a stray byte on one spoils the next exchange. */
async function askOverHttp1(idle, port, request, id) {
  const client = idle.pop() ?? wireClient(port);
  const sending = putInPieces(client.socket, requestBytes(request, id), request.timing);
  const response = await client.reader.response(request.method);
  const isReusable = response.isComplete && valueOf(response.fields, 'connection') === 'keep-alive';
  if (!isReusable) client.socket.destroy();
  await sending;
  if (isReusable) idle.push(client);
  return response;
}

function overHttp2(session, request, id) {
  const { method, target, framing, body, timing } = request;
  return askOverHttp2(session, {
    method,
    target,
    fields: [[':authority', 'site.test'], ...requestFields(request, id)],
    trailers: framing === 'chunked' && request.trailers.length > 0 ? request.trailers : undefined,
    send:
      framing === 'none' ? undefined : (stream) => putInPieces(stream, body, timing).then(() => stream.end()),
  });
}

const short = (_, value) =>
  typeof value === 'string' && value.length > 200
    ? `${value.length} bytes ${sha256(value).slice(0, 8)}`
    : value;
const show = (value) =>
  inspect(JSON.parse(JSON.stringify(value ?? null, short)), { depth: 5, breakLength: 200 });

/** Throws unless the two are equal once the listed changes are taken out. Counts the changes that made a difference. */
function compare(run, used) {
  for (const [name, change] of Object.entries(CHANGES)) {
    const before = structuredClone([run.direct, run.proxied]);
    change(run);
    used[name] = (used[name] ?? 0) + Number(!isDeepStrictEqual(before, [run.direct, run.proxied]));
  }
  for (const part of ['request', 'response'])
    if (!isDeepStrictEqual(run.direct[part], run.proxied[part]))
      throw new Error(
        `the ${part} differs\ndirect:  ${show(run.direct[part])}\nproxied: ${show(run.proxied[part])}`,
      );
}

export async function runDifferential({ seed, count, onBatch, command }) {
  const open = new Map();
  const app = await wireUpstream(async (request, socket) => {
    const exchange = open.get(valueOf(request.fields, 'x-case'));
    if (!exchange) return void socket.destroy();
    const { response } = exchange;
    const reading = (exchange.reading = request.rest());
    if (!response.isEarly) await reading;
    const { bytes, ending } = responseBytes(response, request.method, app.url);
    await putInPieces(socket, bytes, response.timing);
    // A reset discards what the peer has not yet taken, and so does closing on an unread request.
    if (ending === 'reset' && bytes.length < 20_000)
      await reading.then(() => socket.destroyed || socket.resetAndDestroy());
    else if (ending !== 'stay') socket.end();
    await reading;
    app.seen.length = 0;
  });
  const server = await gateway(undefined, { upstream: app.url, guard: { mode: 'off' } }, { command });
  const idle = [];

  async function observe({ response }, id, ask) {
    const exchange = { response };
    open.set(id, exchange);
    const answer = await ask();
    const seen = await exchange.reading;
    open.delete(id);
    if (!seen) return { request: undefined, response: answer };
    const { method, target, fields, body, trailers, isComplete } = seen;
    // Each run has its own id.
    const others = fields.filter(([name]) => !/^x-case$/i.test(name));
    return { request: { method, target, fields: others, body, trailers, isComplete }, response: answer };
  }

  const result = { compared: 0, used: {}, problems: [] };
  async function runCase(given, name) {
    const { request } = given;
    const direct = await observe(given, `${name}d`, () => askOverHttp1([], app.port, request, `${name}d`));
    for (const protocol of PROTOCOLS) {
      const id = name + protocol;
      const proxied = await observe(given, id, () =>
        protocol === 'HTTP/2'
          ? overHttp2(server.session, request, id)
          : askOverHttp1(idle, server.plainPort, request, id),
      );
      try {
        compare({ given, protocol, origin: app.url, direct: structuredClone(direct), proxied }, result.used);
        result.compared++;
      } catch (error) {
        result.problems.push(`Case ${name} over ${protocol}: ${error.message}\ngiven: ${show(given)}`);
      }
    }
  }

  try {
    for (let done = 0; done < count && result.problems.length < 10; done += BATCH) {
      const cases = generateCases(seed * 1e6 + done, Math.min(BATCH, count - done)).entries();
      const lane = async () => {
        for (const [index, given] of cases) await runCase(given, `${done + index}`);
      };
      await Promise.all(Array.from({ length: AT_ONCE }, lane));
      onBatch?.(result);
    }
    const errors = server
      .logs()
      .filter(({ level, msg }) => level === 'error' || msg.includes('Starting another'));
    result.problems.push(...errors.map(({ msg }) => msg));
    return result;
  } finally {
    for (const { socket } of idle) socket.destroy();
    await server.stop();
    app.stop();
  }
}
