// Express with `compression`, or Fastify with prebuilt files, as their own docs set them up.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [port, name, packages, root] = process.argv.slice(2);
const load = createRequire(join(packages, 'package.json'));

if (name === 'express') {
  const express = load('express');
  express().use(load('compression')()).use(express.static(root)).listen(port, '127.0.0.1');
} else {
  await load('fastify')()
    .register(load('@fastify/static'), { root, preCompressed: true })
    .listen({ port: Number(port), host: '127.0.0.1' });
}
