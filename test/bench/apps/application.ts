// The upstream of the proxy benchmark. /same/NAME repeats a file, and /different/NAME ends it with a counter.
// /fresh/NAME and /each/NAME are the same two with a lifetime.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';

const [port, root] = process.argv.slice(2);
const files = new Map(readdirSync(root).map((name) => [name, readFileSync(join(root, name))]));
let count = 0;

createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  const [, kind, name] = request.url.split('/');
  const file = files.get(name) ?? Buffer.alloc(0);
  const tail = String(kind === 'different' || kind === 'each' ? count++ : 0).padStart(12, '0');
  const type = name?.endsWith('.js') ? 'text/javascript' : 'text/html';
  if (kind === 'fresh' || kind === 'each') response.setHeader('cache-control', 'public, max-age=3600');
  response.writeHead(200, { 'content-type': type, 'content-length': file.length + tail.length }).write(file);
  response.end(tail);
}).listen(port, '127.0.0.1');
