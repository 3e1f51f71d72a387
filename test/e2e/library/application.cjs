// One application for each framework, written as a user would. `load` is `require` or `import`.
const { createServer } = require('node:http');
const { once } = require('node:events');
const { readFileSync } = require('node:fs');

const listen = async (server) => (await once(server.listen(0, '127.0.0.1'), 'listening'), server);

function sendPage(root) {
  return (request, response) => {
    response.writeHead(200, { 'Content-Type': 'text/html' });
    response.end(readFileSync(`${root}/app.js`));
  };
}

const withMiddleware = (name) => async (load, root, options) => {
  const { compression, serveStatic } = await load('bellows/express');
  const app = require(name)();
  app.use(compression(options));
  app.use(serveStatic(root, options));
  app.use('/page', sendPage(root));
  return listen(createServer(app));
};

/** Each serves `root`, and answers /page with the bytes of app.js. Each resolves to its `node:http` server. */
const FRAMEWORKS = {
  express4: withMiddleware('express4'),
  express5: withMiddleware('express'),
  connect: withMiddleware('connect'),
  async http(load, root, options) {
    const { compression, serveStatic } = await load('bellows/express');
    const [compress, files] = [compression(options), serveStatic(root, options)];
    return listen(
      createServer((request, response) =>
        compress(request, response, () => files(request, response, () => sendPage(root)(request, response))),
      ),
    );
  },
  fastify4: (...args) => withFastify('fastify4', ...args),
  fastify5: (...args) => withFastify('fastify', ...args),
  async hono(load, root, options) {
    const { compress } = await load('bellows/fetch');
    const app = new (require('hono').Hono)();
    app.get('*', (context) => context.html(readFileSync(`${root}/app.js`, 'utf8')));
    return listen(require('@hono/node-server').createAdaptorServer({ fetch: compress(app.fetch, options) }));
  },
  async serve(load, root, options) {
    const { serve } = await load('bellows');
    const { port, close } = await serve({ ...options, root, port: 0, static: { fallback: '/app.js' } });
    return { address: () => ({ port }), close };
  },
};

async function withFastify(name, load, root, options) {
  const app = require(name)();
  await app.register(await load('bellows/fastify'), { root, ...options });
  app.get('/page', (request, reply) => reply.type('text/html').send(readFileSync(`${root}/app.js`)));
  await app.ready();
  return listen(app.server);
}

/** Sends its port. When it is told to, it closes only its own server, and says what Bellows has done to the process. */
module.exports = async (load) => {
  const [framework, root, options] = process.argv.slice(2);
  const server = await FRAMEWORKS[framework](load, root, JSON.parse(options));
  process.send(server.address().port);
  await once(process, 'message');
  const redisModules = Object.keys(require.cache).filter((path) => /ioredis|bullmq/.test(path));
  const signals = process.eventNames().filter((name) => /^SIG/.test(String(name)));
  process.send({ redisModules, signals }, () => process.disconnect());
  server.close();
};
