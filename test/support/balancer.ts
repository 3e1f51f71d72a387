import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';

const sizeOf = (rawHeaders) => rawHeaders.reduce((sum, part) => sum + part.length + 2, 0);

/** A balancer that lists each exchange in `seen`. `choose` gets a request's path, and gives the port for it. */
export async function startBalancer(choose) {
  const seen = [];
  const server = createServer((request, response) => {
    const { url: path, headers: asked } = request;
    const port = choose(path);
    forward({ host: '127.0.0.1', port, path, headers: asked, agent: false }, (answer) => {
      const { statusCode: status, headers, rawHeaders } = answer;
      // `headerBytes` are those of both directions.
      const exchange = {
        port,
        path,
        asked,
        status,
        headers,
        bytes: 0,
        headerBytes: sizeOf(request.rawHeaders) + sizeOf(rawHeaders),
      };
      seen.push(exchange);
      answer
        .on('data', (chunk) => (exchange.bytes += chunk.length))
        .pipe(response.writeHead(status, headers));
    })
      .on('error', () => response.destroy())
      .end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return { seen, port, url: `http://localhost:${port}`, close: () => server.close().closeAllConnections() };
}
