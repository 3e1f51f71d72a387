import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { buffer } from 'node:stream/consumers';

const live = new Set();

/** For `after` or `afterEach`. */
export const stopUpstreams = () => [...live].forEach((each) => each.stop());

/** An application in this process. Its `handler` may be swapped between tests, and `seen` lists its requests. */
export async function upstream(handler = echo, { socket, tls, host = '127.0.0.1', port: wanted = 0 } = {}) {
  const onRequest = (request, response) => {
    app.seen.push(request);
    Promise.resolve(app.handler(request, response)).catch(() => response.destroy());
  };
  const server = tls ? createSecureServer(tls, onRequest) : createServer(onRequest);
  await once(socket ? server.listen(socket) : server.listen(wanted, host), 'listening');
  const { port } = server.address();
  const app = {
    server,
    port,
    handler,
    seen: [],
    url: socket ? `unix:${socket}` : `http${tls ? 's' : ''}://${host}:${port}`,
    stop() {
      live.delete(app);
      server.close().closeAllConnections();
    },
  };
  live.add(app);
  return app;
}

/** Answers with the request as JSON. */
export async function echo(request, response) {
  const { method, url, headers } = request;
  const body = String(await buffer(request));
  response.setHeader('content-type', 'application/json').end(JSON.stringify({ method, url, headers, body }));
}

export const answering =
  (body, headers = {}, status = 200) =>
  (_, response) =>
    response.writeHead(status, { 'content-type': 'text/html', ...headers }).end(body);

export const echoed = (response) => JSON.parse(response.body);
