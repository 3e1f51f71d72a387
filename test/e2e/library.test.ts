// The library as people get it: installed from the packed tarball, in real frameworks, on both versions of Node.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CHECKOUT } from '../support/bellows.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { node20Folder } from '../support/node20.ts';
import { childrenOf, freePort, launch } from '../support/processes.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

const PEERS =
  'express4@npm:express@4 express@5 connect@3 fastify4@npm:fastify@4 fastify@5 hono@4 @hono/node-server@1 @types/express@5 @types/node@20';
const FRAMEWORKS = ['express4', 'express5', 'connect', 'http', 'fastify4', 'fastify5', 'hono', 'serve'];
const script = text(30_000);

describe('the library, installed from its tarball', () => {
  let project, nodes;
  before(() => {
    nodes = { 24: process.execPath, 20: join(node20Folder(), 'node') };
    const fixture = (name) => readFileSync(join(import.meta.dirname, 'library', name));
    project = folder({
      'package.json': '{}',
      'application.cjs': fixture('application.cjs'),
      'require.cjs': "require('./application.cjs')(require);",
      'import.mjs': "import start from './application.cjs'; start((name) => import(name));",
      'usage.mts': fixture('usage.ts'),
      'usage.cts': fixture('usage.ts'),
    });
    const npm = (cwd, ...args) =>
      execFileSync('npm', [...args, '--silent', '--prefix', cwd], { cwd, encoding: 'utf8' }).trim();
    const tarball = npm(CHECKOUT, 'pack', '--pack-destination', project);
    npm(project, 'install', '--no-audit', `./${tarball}`, ...PEERS.split(' '));
  });
  afterEach(stopRedis);

  async function start(version, main, framework, options = {}, root = folder({ 'app.js': script })) {
    const args = [main, framework, root, JSON.stringify({ cache: { dir: folder() }, ...options })];
    const { child, ended } = launch(nodes[version], args, {
      cwd: project,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    const failed = ended.then(({ stderr }) => Promise.reject(new Error(stderr)));
    const [port] = await Promise.race([once(child, 'message'), failed]);
    return {
      get: (path) => request(port, path, accepting('br')),
      /** The process has to end by itself, having printed nothing. */
      async stop() {
        expect(childrenOf(child.pid)).to.deep.equal([]);
        const told = once(child, 'message');
        child.send('stop');
        const [[state]] = await Promise.all([told, until(() => child.exitCode !== null, 60_000)]);
        expect(await ended).to.deep.equal({ code: 0, stdout: '', stderr: '' });
        return state;
      },
    };
  }

  /** Resolves once a smaller variant than the first has been sent. */
  async function untilBest(app, path) {
    const first = await app.get(path);
    expect(first).to.deep.include({ status: 200, coding: 'br', body: script });
    await until(async () => (await app.get(path)).raw.length < first.raw.length);
    expect((await app.get(path)).body).to.deep.equal(script);
  }

  for (const version of [24, 20])
    for (const framework of FRAMEWORKS)
      it(`works in ${framework}, by import and by require on Node ${version}`, () =>
        Promise.all(
          ['import.mjs', 'require.cjs'].map(async (main) => {
            // A warm server has its best variant from the start, so there would be nothing to wait for.
            const app = await start(version, main, framework, { background: { warm: false } });
            await untilBest(app, '/page');
            expect(await app.get('/app.js')).to.deep.include({ coding: 'br', body: script });
            expect(await app.stop()).to.deep.equal({ redisModules: [], signals: [] });
          }),
        ));

  for (const version of [24, 20]) {
    it(`shares variants between two applications through Redis, on Node ${version}`, async () => {
      const redis = await startRedis();
      const options = { redis: { url: redis.url, timeout: '10s' } };
      const first = await start(version, 'require.cjs', 'express5', options);
      await untilBest(first, '/app.js');
      const best = await first.get('/app.js');
      await first.stop();
      const second = await start(version, 'import.mjs', 'fastify5', {
        ...options,
        background: { enabled: false },
      });
      await until(async () => (await second.get('/app.js')).raw.equals(best.raw));
      await second.stop();
    });

    it(`lets the process end while Redis is unreachable or warm-up is under way, on Node ${version}`, async () => {
      const unreachable = await start(version, 'import.mjs', 'express5', {
        redis: `redis://127.0.0.1:${await freePort()}`,
      });
      expect((await unreachable.get('/app.js')).body).to.deep.equal(script);
      await unreachable.stop();

      // Many minutes of work at the best level.
      const root = folder({ 'app.js': script, 'large.txt': text(15_000_000) });
      for (let copy = 0; copy < 20; copy++)
        write(root, { [`${copy}.txt`]: `${copy}${readFileSync(join(root, 'large.txt'))}` });
      const warming = await start(version, 'import.mjs', 'express5', { background: { warm: true } }, root);
      await until(async () => (await warming.get('/app.js')).status === 200);
      await warming.stop();
    });
  }

  it('has declarations that need no other package of its own', () => {
    const tsc = [
      join(CHECKOUT, 'node_modules/typescript/bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'node16',
      '--types',
      'node',
    ];
    const { stdout, status } = spawnSync(process.execPath, [...tsc, 'usage.mts', 'usage.cts'], {
      cwd: project,
      encoding: 'utf8',
    });
    expect(status, stdout).to.equal(0);
  });
});
