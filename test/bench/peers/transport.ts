// Bellows' own engine in one process, behind one transport or another. Only enough for a warm GET.
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import { NO_BACKGROUND } from '@bellows/cache';
import { loadConfig } from '@bellows/config';
import { createServices, Engine } from '@bellows/engine';
import { internalRequest } from '@bellows/http';
import { Telemetry } from '@bellows/telemetry';
import { Listener } from '@bellows/transport';

const [port, transport, root, cacheDir, uwsBinary] = process.argv.slice(2);
const { config } = loadConfig({ env: { BELLOWS_ROOT: root, BELLOWS_CACHE_DIR: cacheDir } });
const telemetry = new Telemetry();
const engine = new Engine(config, createServices(config, { telemetry, background: NO_BACKGROUND }));

/** As the listener does, it answers one turn's requests together. */
let arrived = [];
function handle(target, headers, send) {
  if (arrived.push([internalRequest({ target, headers, connection: {}, receivedAt: 0 }), send]) > 1) return;
  setImmediate(() => {
    const [all, now] = [arrived, performance.now()];
    arrived = [];
    for (const [request, send] of all) {
      request.receivedAt = now;
      const finish = (reply) => (send(reply), engine.record(request, reply, reply.body.length));
      const reply = engine.handle(request);
      if (reply instanceof Promise) reply.then(finish);
      else finish(reply);
    }
  });
}

const TRANSPORTS = {
  http: () => new Listener(config.limits, engine, telemetry.log).listen('127.0.0.1', Number(port)),
  // No HTTP parser at all: the most that any transport on Node's own sockets could reach.
  net() {
    const onData = (socket, text) =>
      handle(
        text.split(' ', 2)[1],
        { 'accept-encoding': /accept-encoding: (.*)/i.exec(text)?.[1] },
        ({ status, headers, body }) => {
          let head = `HTTP/1.1 ${status} OK\r\n`;
          for (const name in headers) head += `${name}: ${headers[name]}\r\n`;
          socket.cork();
          socket.write(`${head}\r\n`, 'latin1');
          socket.write(body);
          socket.uncork();
        },
      );
    createServer({ noDelay: true }, (socket) =>
      socket.on('error', () => {}).on('data', (data) => onData(socket, data.toString('latin1'))),
    ).listen(port, '127.0.0.1');
  },
  uws() {
    const onRequest = (response, request) => {
      let isGone = false;
      response.onAborted(() => (isGone = true));
      const asked = {};
      request.forEach((name, value) => (asked[name] = value));
      handle(request.getUrl(), asked, ({ status, headers, body }) => {
        if (isGone) return;
        response.cork(() => {
          response.writeStatus(`${status} OK`);
          for (const name in headers)
            if (name !== 'content-length') response.writeHeader(name, headers[name]);
          response.end(body);
        });
      });
    };
    createRequire(import.meta.url)(uwsBinary)
      .App()
      .get('/*', onRequest)
      .listen('127.0.0.1', Number(port), () => {});
  },
};
TRANSPORTS[transport]();
