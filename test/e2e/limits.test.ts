// Input far past each documented limit, against processes whose heaps are capped.
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { CHECKOUT, run, serve } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, exchange, open, statusesIn } from '../support/client.ts';
import { CODINGS, encode, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { basic, htpasswd } from '../support/logins.ts';
import { freePort, memoryOf } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, echo, stopUpstreams, upstream } from '../support/upstream.ts';

const env = { NODE_OPTIONS: '--max-old-space-size=128' };
const PEAK_MB = 400;
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

describe('each limit, under a cap on memory and time', function () {
  this.timeout(30_000);
  const { cert, key, pem } = certificate();
  let app, server, securePort;
  const post = async (path, body, headers) =>
    (await server.get(path, headers, { method: 'POST', body })).status;

  before(async () => {
    [app, securePort] = [await upstream(), await freePort()];
    const root = folder({
      'a.html': text(50_000),
      ...Object.fromEntries(many(6000, (n) => [`list/${n}`, ''])),
    });
    const users = join(folder({ users: htpasswd('ada', 'pw').replace('$05$', '$09$') }), 'users');
    const settings = {
      limits: { connections: 400, headerTimeout: '2s' },
      pool: { streams: 20 },
      inflate: { requests: true },
      static: { listing: 'on' },
      routes: [{ prefix: '/few', to: `http://localhost:${app.port}`, connections: 5 }],
      sites: [{ port: securePort, tls: { cert, key } }],
      replace: { filters: { grow: { body: [{ matches: '[^]', with: '$0'.repeat(1000) }] } } },
      rules: [
        { path: '/small', limits: { body: '1MB' } },
        { path: '/grow', replace: { use: ['grow'] } },
        { path: '/login', require: 'valid-user', auth: { type: 'basic', users, failureLimit: 'off' } },
      ],
    };
    server = await serve(root, { settings, env, args: ['--upstream', app.url, '--no-warm'], keep: true });
  });
  beforeEach(() => (app.handler = echo));
  afterEach(async () => {
    await until(async () => (await server.get('/a.html')).status === 200);
    expect(await server.metric('bellows_process_restarts_total')).to.equal(0);
    expect(memoryOf([server.children('http')[0].pid], 'VmHWM')).to.be.below(PEAK_MB);
  });
  after(() => server.stop().then(stopUpstreams));

  it('holds for the target, headers, fields, ranges and pipelining', async () => {
    const head = (target, fields = '') =>
      `GET ${target} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n${fields}\r\n`;
    const requests = [
      [414, head(`/${'a'.repeat(20_000)}`)],
      [431, head('/', `A: ${'a'.repeat(1e6)}\r\n`)],
      [431, head('/', 'a:\r\n'.repeat(3000))],
      [200, head('/a.html', `Range: bytes=${many(2000, (n) => `${2 * n}-${2 * n}`)}\r\n`)],
    ];
    for (const [status, bytes] of requests)
      expect(statusesIn(await exchange(server.port, bytes))).to.deep.equal([status]);
    expect(
      statusesIn(await exchange(server.port, 'HEAD /a.html HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(1500))),
    ).to.have.length(129);
  });

  it('holds for a body, and for bombs in every coding and in layers', async () => {
    expect(
      await post('/small', Buffer.alloc(50e6), { 'transfer-encoding': 'chunked', connection: 'keep-alive' }),
    ).to.equal(413);
    for (const coding of CODINGS) {
      const bomb = encode(Buffer.alloc(200e6), coding);
      expect(await post('/', bomb, { 'content-encoding': coding, connection: 'keep-alive' })).to.equal(413);
      expect(await post('/', encode(bomb, coding), { 'content-encoding': `${coding}, ${coding}` })).to.equal(
        413,
      );
    }
    expect(await post('/', 'x', { 'content-encoding': many(1000, () => 'br').join() })).to.equal(415);
    expect(
      await post('/', Buffer.concat(many(50_000, () => Buffer.from('502a4d1800000000', 'hex'))), {
        'content-encoding': 'zstd',
        connection: 'keep-alive',
      }),
    ).to.equal(400);
  });

  it("streams an upstream's bomb rather than holding it", async () => {
    app.handler = answering(encode(Buffer.alloc(500e6), 'zstd'), { 'content-encoding': 'zstd' });
    let size = 0;
    for await (const chunk of await open(server.port, '/bomb')) size += chunk.length;
    expect(size).to.equal(500e6);
  });

  it('holds for a filter that multiplies its text, and for a listing', async () => {
    app.handler = answering(text(4e6));
    expect((await server.get('/grow')).status).to.equal(500);
    expect(String((await server.get('/list/')).body).match(/<tr>/g)).to.have.length(5001);
  });

  it('holds for streaming encoders, waiting upstream requests and password checks', async () => {
    app.handler = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    const streams = await Promise.all(many(100, () => open(server.port, '/events', accepting('br'))));
    expect(streams.filter(({ headers }) => headers['content-encoding'])).to.have.length(20);
    for (const stream of streams) stream.destroy();

    const held = [];
    app.handler = (_, response) => held.push(response);
    const statuses = [];
    const waiting = many(100, () => server.get('/few').then(({ status }) => statuses.push(status)));
    await until(() => statuses.length === 90);
    expect(new Set(statuses)).to.deep.equal(new Set([503]));
    app.handler = echo;
    for (const response of held) response.end();
    await Promise.all(waiting);

    const logins = await Promise.all(many(200, (n) => server.get('/login', basic('ada', n))));
    expect(new Set(logins.map(({ status }) => status))).to.deep.equal(new Set([401, 503]));
  });

  it('holds for the clients, failed logins and users that rate limits count', async () => {
    const script = `
      import { RateCounters } from '@bellows/rate-limit';
      const counters = new RateCounters();
      const count = (n, kind) => counters.count([{ kind, key: 'limit 2001:db8:0:' + n, login: 'user' + n, interval: 3.6e6, burst: 1 }])[0];
      for (let n = 0; n < 1e6; n++) for (const kind of ['request', 'success', 'failure']) count(n, kind);
      console.log(count(0, 'request') > 0, count(950_000, 'request') > 0);`;
    const command = [process.execPath, '--max-old-space-size=96', '--input-type=module', '--eval'];
    expect(await run([script], { command, cwd: CHECKOUT })).to.include({ code: 0, stdout: 'false true\n' });
  });

  it('holds for connections, HTTP/2 streams and the admin API', async () => {
    const sockets = many(600, () =>
      connect(server.port, '127.0.0.1')
        .on('error', () => {})
        .resume(),
    );
    await until(() => sockets.filter(({ destroyed }) => destroyed).length >= 200);
    await until(() => sockets.every(({ destroyed }) => destroyed));

    const session = connectHttp2(`https://127.0.0.1:${securePort}`, { ca: pem.cert });
    expect((await once(session, 'remoteSettings'))[0].maxConcurrentStreams).to.equal(128);
    const answers = await Promise.all(
      many(1000, () => once(session.request({ ':path': '/a.html' }).resume(), 'response')),
    );
    expect(answers.filter(([headers]) => headers[':status'] === 200)).to.have.length(1000);
    session.close();
    expect(
      (
        await server.admin(
          '/api/explain',
          { connection: 'keep-alive' },
          { method: 'POST', body: Buffer.alloc(1e6) },
        )
      ).status,
    ).to.equal(413);
  });

  it('holds for settings files that are huge, deep, or multiply themselves', async () => {
    const laughs = many(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n');
    const files = {
      'large.yaml': ['#'.repeat(5e6), '1 MiB'],
      'deep.yaml': [`a: ${'['.repeat(200_000)}`, 'nested too deeply'],
      'laughs.yaml': [`a0: &a0 [x]\n${laughs}`, 'alias'],
      'deep.conf': ['<Limit GET>\n'.repeat(80_000), 'nested more than 32'],
      'many.conf': ['a\n'.repeat(400_000), 'more than 100000'],
      'deep.config': [`<configuration>${'<a>'.repeat(200_000)}`, 'deep.config'],
      'laughs.config': [
        `<!DOCTYPE c [<!ENTITY a "${'&a;'.repeat(9)}">]><configuration>&a;</configuration>`,
        'DOCTYPE',
      ],
      'large.config': [`<configuration>${' '.repeat(50e6)}`, 'MiB'],
      'expression.conf': [`Require expr ${'('.repeat(60_000)}`, 'nested more than 32 deep'],
    };
    for (const [name, [content, cause]] of Object.entries(files)) {
      const { code, stderr } = await run(['check', '--config', join(folder({ [name]: content }), name)], {
        env,
      });
      expect([code, stderr.includes(cause)], `${name}: ${stderr.slice(0, 300)}`).to.deep.equal([1, true]);
    }
  });
});
