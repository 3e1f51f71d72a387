import { copyFileSync, readFileSync, renameSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, open } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { traffic } from '../support/traffic.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const reload = (server, result, count) =>
  process.kill(server.pid, 'SIGHUP') &&
  until(async () => (await server.metric('bellows_reloads_total', { result })) === count);

describe('operating a server', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('logs what compression did, as text that a request cannot forge, and reopens the file', async () => {
    const [root, logs] = [folder(pages(1)), folder()];
    const servers = await Promise.all(
      ['json', 'combined'].map((format) =>
        serve(root, {
          args: ['--access-log', join(logs, format)],
          settings: { log: { format }, compression: { cacheStatus: true } },
        }),
      ),
    );
    const read = (name) => until(() => readFileSync(join(logs, name), 'utf8'));
    await Promise.all(servers.map((server) => server.afterJobs(4)));
    const [{ raw, headers }] = await Promise.all(
      servers.map((server) => server.get('/0.html', accepting('br', { 'user-agent': 'a" \xe9' }))),
    );
    expect(headers['cache-status']).to.equal('Bellows; hit; detail=disk');
    expect(JSON.parse(await read('json'))).to.include({
      outcome: 'hit',
      coding: 'br',
      tier: 'disk',
      bytesIn: 5000,
      bytesOut: raw.length,
      ratio: Math.round(raw.length / 5) / 1000,
    });
    expect(await read('combined')).to.match(
      /^127.0.0.1 - - \[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0000\] "GET \/0.html HTTP\/1.1" 200 \d+ "-" "a\\" \\xe9" outcome=hit coding=br tier=disk in=5000 /,
    );

    for (const signal of ['SIGUSR1', 'SIGUSR2']) {
      renameSync(join(logs, 'json'), join(logs, signal));
      process.kill(servers[0].pid, signal);
      await until(
        async () =>
          (await servers[0].get('/0.html')) &&
          readFileSync(join(logs, 'json'), 'utf8').includes('not-accepted'),
      );
    }
    expect((await servers[0].get('/0.html')).headers['cache-status']).to.equal(
      'Bellows; fwd=bypass; detail=not-accepted',
    );
  });

  it('reloads under load without dropping a request or a stream, and keeps the old settings over bad ones @slow', async () => {
    let stream;
    const app = await upstream((_, response) => (stream = response).flushHeaders());
    const [files, cwd] = [pages(5), folder({ 'bellows.yaml': 'limits: { drainTimeout: 0 }' })];
    const server = await serve(folder(files), { cwd, workers: 2, args: ['--upstream', app.url] });
    const [load, long] = [traffic([server, server, server], files), await open(server.port, '/long')];
    for (const count of [1, 2]) {
      write(cwd, { 'bellows.yaml': `static: { cacheControl: max-age=${count} }` });
      await reload(server, 'applied', count);
      await until(async () => (await server.get('/0.html')).headers['cache-control'] === `max-age=${count}`);
    }
    for (const [index, bad] of ['static: { cacheContrl: x }', `listen: [{ port: ${app.port} }]`].entries()) {
      write(cwd, { 'bellows.yaml': bad });
      await reload(server, 'refused', index + 1);
    }
    expect(server.output.stdout)
      .to.include('bellows.yaml:1: static.cacheContrl')
      .and.include('already in use');
    expect((await server.get('/0.html')).headers['cache-control']).to.equal('max-age=2');
    stream.end('the end');
    expect([String(await buffer(long)), (await load.stop()).failures]).to.deep.equal(['the end', []]);
    await until(() => server.children('http').length === 2 && server.children('background').length === 1);
  });

  it('reloads a renewed certificate', async () => {
    const [old, renewed] = [certificate(), certificate()];
    const server = await serve(folder(pages(1)), { settings: { tls: { cert: old.cert, key: old.key } } });
    for (const part of ['cert', 'key']) copyFileSync(renewed[part], old[part]);
    await reload(server, 'applied', 1);
    await until(
      async () =>
        (await server.get('/0.html', {}, { protocol: 'https:', agent: new Agent({ ca: renewed.pem.cert }) }))
          .status === 200,
    );
  });

  it('explains a URL from a running server, or from the settings @slow', async () => {
    const root = folder({ ...pages(1), 'raw/a.js': text(5000), 'tiny.css': 'a{}' });
    const settings = { root, rules: [{ path: '/raw', compression: { static: { enabled: false } } }] };
    const server = await serve(undefined, { settings });
    await server.afterJobs(4);
    const explain = async (...args) => (await run(['explain', ...args], { settings })).stdout;
    const [hit, ruled, refused, offline] = await Promise.all([
      explain('/0.html', '--admin-port', server.adminPort, '-H', 'Accept-Encoding: gzip, br;q=0.5'),
      explain(`http://127.0.0.1:${server.port}/raw/a.js`, '--admin-port', server.adminPort),
      explain('/0.html', '--offline', '-H', 'Accept-Encoding: compress', '--cache-dir', server.cacheDir),
      explain('/tiny.css', root, '--json'),
    ]);
    expect(hit)
      .to.include('gzip > br')
      .and.match(/Decision +hit/)
      .and.match(/gzip 9: [\d,]+ bytes, in memory and disk/);
    expect(ruled)
      .to.match(/Rules +bellows.yaml:3/)
      .and.match(/Decision +disabled/);
    expect(refused)
      .to.match(/Decision +not-accepted/)
      .and.match(/br 11: [\d,]+ bytes, in disk/);
    expect(JSON.parse(offline)).to.include({ outcome: 'too-small', origin: join(root, 'tiny.css') });
    expect(await server.metric('bellows_requests_total')).to.equal(0);
  });

  it('analyzes a folder, and recommends settings that are valid @slow', async () => {
    const root = folder({ ...pages(3), 'model.bin': text(9000) });
    const { types, settings } = JSON.parse((await run(['analyze', root, '--json'])).stdout);
    const warmed = JSON.parse((await run(['warm', root, '--json'])).stdout);
    expect(types[0]).to.include({ type: 'text/html', files: 3, bytes: 15_000 });
    expect(types[0].results.find(({ coding, level }) => coding === 'br' && level === 11).bytes).to.equal(
      warmed.codings.br.bytes,
    );
    expect(settings.compression.static.types).to.include('application/octet-stream');
    expect((await run(['check'], { settings })).code).to.equal(0);
    expect((await run(['analyze', root])).stdout)
      .to.match(/br +11 .*%/)
      .and.include('size: 16MB');
  });
});
