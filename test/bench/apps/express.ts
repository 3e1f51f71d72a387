// One Express application, with `compression` and `express.static` or with Bellows in their place.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [port, name, packages, root, dir] = process.argv.slice(2);
const load = createRequire(join(packages, 'package.json'));
const express = load('express');
const page = readFileSync(join(root, 'page.html'), 'utf8');
const repeated = page + '0'.repeat(12);
let count = 0;

const app = express();
if (name === 'bellows') {
  const { compression, serveStatic } = await import('../../../dist/express.js');
  app.use(compression({ cache: { dir } })).use('/static', serveStatic(root, { cache: { dir } }));
} else {
  app.use(load('compression')()).use('/static', express.static(root));
}
app.get('/same', (_, response) => response.send(repeated));
app.get('/different', (_, response) => response.send(page + String(count++).padStart(12, '0')));
app.listen(port, '127.0.0.1');
