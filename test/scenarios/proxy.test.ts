import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { WebSocket, WebSocketServer } from 'ws';
import { serve } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, exchange, statusesIn } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';

describe('the proxy', () => {
  let app, server;
  before(async () => {
    const [own, stranger] = [certificate(), certificate()];
    app = await upstream();
    const routes = [
      {
        prefix: '/api/',
        except: ['/api/own/'],
        to: `${app.url}/v1/`,
        preserveHost: false,
        cookieDomains: { 'old.test': 'new.test' },
      },
      { pattern: '^/u/(.*)-x$', to: `${app.url}/users/$1` },
      { prefix: '/kept', to: 'off' },
      { prefix: '/unix', to: (await upstream(echo, { socket: join(folder(), 'app.sock') })).url },
      { prefix: '/tls', to: (await upstream(echo, { tls: own.pem })).url, ca: own.cert },
      { prefix: '/untrusted', to: (await upstream(echo, { tls: stranger.pem })).url, ca: own.cert },
      { prefix: '/refused', to: `http://127.0.0.1:${await freePort()}` },
      { prefix: '/hasty', to: app.url, timeout: '100ms' },
      { prefix: '/masked', to: app.url, errors: [500] },
    ];
    const settings = { routes, proxy: { trusted: ['127.0.0.2'] } };
    const root = folder({ 'file.txt': 'a file', 'bare/x.txt': 'x' });
    server = await serve(root, { args: ['--upstream', app.url], settings, keep: true });
  });
  beforeEach(() => Object.assign(app, { handler: echo, seen: [] }));
  after(() => server.stop().then(stopUpstreams));

  it('serves a file that exists, and proxies the rest', async () => {
    expect(String((await server.get('/file.txt')).body)).to.equal('a file');
    for (const path of ['/', '/bare', '/missing?a=%zz'])
      expect(echoed(await server.get(path)).url).to.equal(path);
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND'])
      expect(
        echoed(await server.get('/file.txt', { 'content-length': 2 }, { method, body: 'hi' })),
      ).to.include({ method, body: 'hi' });
  });

  it('routes by prefix and pattern on the normal path, keeping its escapes', async () => {
    const paths = {
      '/api/a%20b%2Fc?q=1': '/v1/a%20b%2Fc?q=1',
      '/x/../%61pi//b': '/v1//b',
      '/apiary': '/apiary',
      '/api/own/x': '/api/own/x',
      '/u/a%3Fb-x?q': '/users/a%3Fb?q',
      '/unix/a': '/unix/a',
      '/tls/a': '/tls/a',
    };
    for (const [path, url] of Object.entries(paths))
      expect(echoed(await server.get(path, { host: 'site.test' })).url).to.equal(url);
    const statuses = {
      '/kept/x': 404,
      '/u/..-x': 400,
      '/api/..%2Fsecret': 400,
      '/api/..;/secret': 400,
      '/untrusted': 502,
      '/refused': 502,
    };
    for (const [path, status] of Object.entries(statuses))
      expect((await server.get(path)).status, path).to.equal(status);
  });

  it('is never an open proxy', async () => {
    const other = await upstream();
    expect(echoed(await server.get(`${other.url}/x`, { host: `127.0.0.1:${other.port}` })).url).to.equal(
      '/x',
    );
    expect(
      statusesIn(await exchange(server.port, `CONNECT 127.0.0.1:${other.port} HTTP/1.1\r\nHost: a\r\n\r\n`)),
    ).not.to.include(200);
    expect(other.seen).to.have.length(0);
  });

  it("drops hop-by-hop headers, and believes only a trusted address's claims", async () => {
    const sent = {
      host: 'site.test',
      connection: 'x-hop, upgrade',
      upgrade: 'h2c',
      'x-hop': 1,
      te: 'trailers',
      'x-forwarded-for': '9.9.9.9',
      x_forwarded_for: 'a',
      'x-forwarded-proto': 'https',
      forwarded: 'for=a',
    };
    const response = await server.get('/', sent);
    const { headers } = echoed(response);
    expect(headers).to.include({
      host: 'site.test',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'site.test',
      via: '1.1 bellows',
    });
    expect(headers).not.to.have.any.keys('x-hop', 'te', 'upgrade', 'forwarded', 'x_forwarded_for');
    expect(response.headers.via).to.equal('1.1 bellows');
    expect(echoed(await server.get('/api/', sent, { localAddress: '127.0.0.2' })).headers).to.include({
      host: `127.0.0.1:${app.port}`,
      'x-forwarded-for': '9.9.9.9, 127.0.0.2',
      'x-forwarded-proto': 'https',
    });
  });

  it('maps Location and cookies back', async () => {
    const cookies = [
      'a=1; Path=/v1/x; Domain=127.0.0.1',
      'b=2; domain=.old.test; Expires=Wed, 01 Jan 2031 00:00:00 GMT',
    ];
    const locations = {
      [`${app.url}/v1/next?a=/v1/`]: '/api/next?a=/v1/',
      '/v1/x': '/api/x',
      [`${app.url}//evil.test/`]: '/evil.test/',
      'https://else.test/v1/': 'https://else.test/v1/',
    };
    for (const [location, mapped] of Object.entries(locations)) {
      app.handler = answering('', { location, 'set-cookie': cookies }, 302);
      const { headers } = await server.get('/api/', { host: 'site.test' });
      expect([headers.location, headers['set-cookie']]).to.deep.equal([
        mapped,
        ['a=1; Path=/api/x', cookies[1].replace('.old', 'new')],
      ]);
    }
  });

  it('streams an upload after 100 Continue, and passes interim responses and trailers', async () => {
    app.handler = async (request, response) => {
      response.writeEarlyHints({ link: '</a.css>; rel=preload' });
      await once(request, 'data');
      response.writeHead(200, { trailer: 'x-sum' }).write('got it');
      await once(request.resume(), 'end');
      response.addTrailers({ 'x-sum': '7' });
      response.end();
    };
    const request = httpRequest({
      port: server.port,
      host: '127.0.0.1',
      method: 'POST',
      headers: { expect: '100-continue' },
      agent: false,
    });
    const interim = [];
    request
      .on('information', ({ statusCode }) => interim.push(statusCode))
      .on('continue', () => request.write('first part'));
    const [response] = await once(request, 'response');
    request.end('last part');
    await once(response.resume(), 'end');
    expect([interim, response.trailers]).to.deep.equal([[100, 103], { 'x-sum': '7' }]);
  });

  it('carries a WebSocket, and a refusal of one', async () => {
    const sockets = new WebSocketServer({ server: app.server, verifyClient: ({ req }) => req.url === '/ws' });
    sockets.on('connection', (socket) => socket.on('message', (data) => socket.send(`re: ${data}`)));
    const client = new WebSocket(`ws://127.0.0.1:${server.port}/ws`);
    await once(client, 'open');
    client.send('hello');
    expect(String((await once(client, 'message'))[0])).to.equal('re: hello');
    client.terminate();
    await until(() => sockets.clients.size === 0);
    const [error] = await once(new WebSocket(`ws://127.0.0.1:${server.port}/no`), 'error');
    expect(error.message).to.include('401');
    sockets.close();
  });

  it('gives 504 for a silent upstream, and replaces the errors that it is told to', async () => {
    app.handler = () => {};
    expect((await server.get('/hasty')).status).to.equal(504);
    app.handler = answering('stack trace', {}, 500);
    expect(String((await server.get('/masked')).body)).to.equal('500 Internal Server Error\n');
    expect(String((await server.get('/')).body)).to.equal('stack trace');
  });

  it('repeats only an idempotent request', async () => {
    app.handler = (request, response) => (app.seen.length % 2 ? request.socket.destroy() : response.end());
    expect([
      (await server.get('/')).status,
      (await server.get('/', {}, { method: 'POST' })).status,
      app.seen.length,
    ]).to.deep.equal([200, 502, 3]);
  });

  it('never lets a body that broke off look complete', async () => {
    let broken;
    app.handler = (_, response) =>
      (broken = response)
        .writeHead(200, { 'content-type': 'text/html' })
        .write('x'.repeat(2_000_000), () => setImmediate(() => broken.destroy()));
    for (const coding of ['identity', 'gzip', 'br', 'zstd'])
      expect(await server.get('/', accepting(coding)).catch(({ code }) => code)).to.equal('ECONNRESET');
  });
});
