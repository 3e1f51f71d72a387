// Compiled against the installed declarations, both as an ES module and as CommonJS.
import { serve } from 'bellows';
import { compression, serveStatic } from 'bellows/express';
import bellows from 'bellows/fastify';
import { compress } from 'bellows/fetch';
import express, { type Request, type Response } from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import { Registry } from 'prom-client';

const filter = (request: Request, response: Response): boolean =>
  !request.get('x-plain') && compression.filter(request, response);
const app = express();
app.use(compression());
app.get('/', (_, response) => response.flush());
app.use(compression({ filter, threshold: '1kb', level: 6, registry: new Registry(), logger: console }));
app.use(
  '/a',
  serveStatic('public', {
    maxAge: '1d',
    redis: 'redis://cache',
    setHeaders: (response) => response.setHeader('a', 'b'),
  }),
);
void fastify().register(bellows, { root: 'public', cache: { size: '1GB' } });
void compress(new Hono().fetch)(new globalThis.Request('http://a'), {});
void serve({ root: 'public', port: 0 }).then((server) => server.close().then(() => server.port + 1));

// @ts-expect-error -- an unknown option
compression({ treshold: 1 });
// @ts-expect-error -- a wrong value
void serve({ compression: { onMiss: 'slow' } });
