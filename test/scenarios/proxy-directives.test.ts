// mod_proxy's directives, parameters and variables, from an Apache file to the wire.
import { expect } from 'chai';
import { configWith } from '../support/in-process.ts';
import { fromApache, listening, stopListening } from '../support/listening.ts';
import { resolveBy, restoreNames } from '../support/names.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, echoed, stopUpstreams, upstream } from '../support/upstream.ts';
import { put, valueOf, wireClient, wireUpstream } from '../support/wire.ts';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
const serving = (directives) => listening(fromApache(directives).settings);

describe("mod_proxy's directives", () => {
  let app, raw;
  beforeEach(async () => {
    app = await upstream();
    raw = await wireUpstream(async (request, socket) => (await request.rest(), put(socket, OK)));
  });
  afterEach(async () => {
    await stopListening();
    stopUpstreams();
    raw.stop();
    restoreNames();
  });

  it('Proxy100Continue lets the upstream refuse a body before the client sends it', async () => {
    const head = 'PUT / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n';
    const server = await serving(`Proxy100Continue On\nProxyPass / ${raw.url}/`);
    raw.handler = (_, socket) => put(socket, 'HTTP/1.1 401 No\r\nContent-Length: 0\r\n\r\n');
    expect(await wireClient(server.port).ask(head)).to.deep.include({ status: 401, interim: [] });
    expect(valueOf(raw.seen[0].fields, 'expect')).to.equal('100-continue');

    // One upstream agrees, and one ignores the header.
    for (const start of ['HTTP/1.1 100 Continue\r\n\r\n', '']) {
      raw.handler = async (request, socket) => (
        await put(socket, start),
        await request.rest(),
        put(socket, OK)
      );
      const { socket, reader } = wireClient(server.port);
      await put(socket, head);
      expect([await reader.line(), await reader.fields()]).to.eql(['HTTP/1.1 100 Continue', []]);
      await put(socket, 'hi');
      expect([(await reader.response()).body, raw.seen.at(-1).body]).to.eql(['ok', 'hi']);
    }
  });

  it('ProxyBadHeader decides about a line that is no header', async () => {
    raw.handler = (_, socket) => socket.end('HTTP/1.1 200 OK\r\nA: 1\r\n<p>stray\r\nB: 2\r\n\r\nbody');
    const answer = async (mode) => {
      const { status, headers, body } = await (
        await serving(`ProxyBadHeader ${mode}\nProxyPass / ${raw.url}/`)
      ).get('/');
      return status === 200 ? [headers.a, headers.b, String(body)] : status;
    };
    expect(await answer('IsError')).to.equal(502);
    expect(await answer('Ignore')).to.eql(['1', '2', 'body']);
    expect(await answer('StartBody')).to.eql(['1', undefined, '<p>stray\r\nB: 2\r\n\r\nbody']);
  });

  it('the variables choose the version, the framing and keep-alive, for each request', async () => {
    const names = ['force-proxy-request-1.0', 'proxy-sendcl', 'proxy-nokeepalive'];
    const server = await serving(
      `${names.map((name) => `SetEnvIf Request_URI ${name} ${name}`).join('\n')}\nProxyPass / ${app.url}/`,
    );
    for (const path of ['plain', ...names]) {
      const response = await server.get(
        `/${path}`,
        { 'transfer-encoding': 'chunked' },
        { method: 'POST', body: 'hi' },
      );
      expect(echoed(response).body).to.equal('hi');
    }
    expect(
      app.seen.map(({ httpVersion, headers }) => [
        httpVersion,
        headers['content-length'],
        headers.connection,
      ]),
    ).to.eql([
      ['1.1', undefined, 'keep-alive'],
      ['1.0', '2', 'close'],
      ['1.1', '2', 'keep-alive'],
      ['1.1', undefined, 'close'],
    ]);
  });

  it('proxy-interim-response suppresses 1xx, and disablereuse closes each connection', async () => {
    raw.handler = (_, socket) => put(socket, `HTTP/1.1 103 Early Hints\r\n\r\n${OK}`);
    const server = await serving(
      `<Location /quiet>\nSetEnv proxy-interim-response Suppress\n</Location>\nProxyPass / ${raw.url}/ disablereuse=On`,
    );
    const interimAt = async (path) =>
      (await wireClient(server.port).ask(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`)).interim.length;
    expect([await interimAt('/'), await interimAt('/quiet'), raw.connections]).to.eql([1, 0, 2]);
  });

  it('no-proxy keeps a request from the upstream', async () => {
    const server = await listening(
      fromApache(`DocumentRoot www\nSetEnvIf X-Local . no-proxy\nProxyPass / ${app.url}/`, {
        'www/a': 'file',
      }).settings,
    );
    for (let count = 0; count < 2; count++) {
      expect(String((await server.get('/a', { 'x-local': 1 })).body)).to.equal('file');
      expect(echoed(await server.get('/a')).url).to.equal('/a');
    }
  });

  it('ProxyVia, ProxyMaxForwards and ProxySourceAddress change what the upstream sees', async () => {
    app.handler = answering('', { via: '1.1 inner' });
    const server = await serving(
      `ProxyVia Block\nProxyMaxForwards 7\nProxySourceAddress 127.0.0.9\nProxyPass / ${app.url}/`,
    );
    expect((await server.get('/', { via: '1.1 outer' })).headers).not.to.have.property('via');
    const [{ headers, socket }] = app.seen;
    expect([headers.via, headers['max-forwards'], socket.remoteAddress]).to.eql([
      undefined,
      '7',
      '127.0.0.9',
    ]);
    expect((await server.get('/', { 'max-forwards': 'x' })).status).to.equal(400);
  });

  it("ProxyPassInherit Off keeps the main server's routes from a virtual host", async () => {
    const host = (name, own) => `<VirtualHost *>\nServerName ${name}\n${own}\n</VirtualHost>`;
    const server = await serving(
      `ProxyPassInherit Off\nProxyPass / ${app.url}/\n${host('a', '')}\n${host('b', 'ProxyPassInherit On')}`,
    );
    expect([
      (await server.get('/', { host: 'a' })).status,
      (await server.get('/', { host: 'b' })).status,
    ]).to.eql([404, 200]);
  });

  it('ProxyPassInterpolateEnv fills variables in, which stay within the route, its rules and their own cache entries', async () => {
    const { settings, notices } = fromApache(`
      ProxyPassInterpolateEnv On
      CacheEnable disk /
      SetEnvIf X-Tenant (.+) tenant=$1
      ProxyPass /app/ ${app.url}/t/\${tenant}/ interpolate
      ProxyPassReverse /app/ ${app.url}/t/\${tenant}/ interpolate
      <Proxy ${app.url}/t/admin/>\nRequire all denied\n</Proxy>`);
    const server = await listening(settings);
    app.handler = (request, response) =>
      answering(request.url, { location: `${app.url}${request.url}/next`, 'cache-control': 'max-age=60' })(
        request,
        response,
      );
    const ask = (tenant) => server.get('/app/x', { 'x-tenant': tenant });
    for (const [tenant, path] of [
      ['one', '/t/one/x'],
      ['a?b#c', '/t/a%3fb%23c/x'],
    ]) {
      const { body, headers } = await ask(tenant);
      expect([String(body), headers.location]).to.eql([path, '/app/x/next']);
    }
    expect([(await ask('..')).status, (await ask('admin')).status, notices]).to.eql([400, 403, []]);
  });

  it('acquire limits the wait for a connection', async () => {
    app.handler = () => {};
    const server = await serving(`ProxyPass / ${app.url}/ max=1 acquire=20`);
    server.get('/').catch(() => {});
    await until(() => app.seen.length === 1);
    expect((await server.get('/')).status).to.equal(503);
  });

  it("follows an upstream's name to its new address, although its connections are busy", async () => {
    const names = resolveBy({ 'app.test': '127.0.0.1' });
    await upstream(answering('new'), { host: '127.0.0.2', port: app.port });
    app.handler = answering('old');
    const server = await serving(`ProxyPass / http://app.test:${app.port}/ addressttl=0`);
    const body = async () => String((await server.get('/')).body);
    expect(await body()).to.equal('old');
    delete names['app.test'];
    expect([await body(), await body(), await body()]).to.eql(['old', 'old', 'old']);
    names['app.test'] = '127.0.0.2';
    await until(async () => (await body()) === 'new');
  });

  it('ProxyRemote takes the URLs that it matches, but for those in NoProxy', async () => {
    resolveBy({ 'near.test': '127.0.0.1', 'a.corp.test': '127.0.0.2' });
    await upstream(undefined, { host: '127.0.0.2', port: app.port });
    const parent = await upstream();
    const server = await serving(`
      ProxyRemote http://far.test/b ${parent.url} ann:s:cret
      ProxyRemoteMatch \\.test ${parent.url}
      NoProxy .Corp.test. 127.0.0.0/31
      ProxyPass /far/ http://far.test/
      ProxyPass /near/ http://near.test:${app.port}/
      ProxyPass /corp/ http://a.corp.test:${app.port}/`);
    const seen = [];
    for (const path of ['/far/a', '/far/b', '/near/c', '/corp/d']) seen.push(echoed(await server.get(path)));
    expect(seen.map(({ url, headers }) => [url, headers['proxy-authorization']])).to.eql([
      ['http://far.test/a', undefined],
      ['http://far.test/b', `Basic ${btoa('ann:s:cret')}`],
      ['/c', undefined],
      ['/d', undefined],
    ]);
  });

  describe('for a balancer', () => {
    /** `members` are the parameters of members `a`, `b` and so on. `ask` spells those that answer, or the status. */
    async function balancerOf(members, parameters = '') {
      const apps = await Promise.all(members.map((_, index) => upstream(answering('abcd'[index]))));
      const lines = members.map(
        (own, index) => `BalancerMember ${apps[index].url} route=${'abcd'[index]} ${own}`,
      );
      const server = await serving(
        `<Proxy balancer://b>\n${lines.join('\n')}\n</Proxy>\nProxyPass / balancer://b/ ${parameters}`,
      );
      async function ask(count, path = '/', headers = {}) {
        const answers = [];
        while (answers.length < count) {
          const { status, body } = await server.get(path, headers);
          answers.push(status === 200 ? body : `(${status})`);
        }
        return answers.join('');
      }
      return { apps, ask };
    }
    const used = (answers) => [...new Set(answers)].sort().join('');

    it('a spare stands in for one member, a standby for all, and a higher set comes last', async () => {
      const { apps, ask } = await balancerOf(['', 'status=+R', 'status=+H', 'lbset=1'], 'maxattempts=3');
      for (const [index, name] of ['a', 'b', 'c', 'd'].entries()) {
        expect(await ask(3)).to.equal(name.repeat(3));
        apps[index].stop();
      }
      const pair = await balancerOf(['', 'status=D', 'status=R', 'status=R']);
      expect(used(await pair.ask(4))).to.equal('ac');
    });

    it('failonstatus rests a member after it has answered, unless it ignores errors', async () => {
      for (const [own, answers] of [
        ['', '(503)bbb'],
        ['status=I', '(503)b(503)b'],
      ]) {
        const { apps, ask } = await balancerOf([own, ''], 'failonstatus=500,503');
        apps[0].handler = answering('', {}, 503);
        expect(await ask(4)).to.equal(answers);
      }
    });

    it('failontimeout rests a member that is silent, and forcerecovery=Off leaves it so', async () => {
      const { apps, ask } = await balancerOf(['timeout=20ms'], 'failontimeout=On forcerecovery=Off');
      apps[0].handler = () => {};
      expect(await ask(2)).to.equal('(504)(503)');
    });

    it('a draining member keeps only its sessions, by cookie or by URL', async () => {
      const { ask } = await balancerOf(['status=N', ''], 'stickysession=SID|sid stickysessionsep=!');
      expect([
        await ask(2),
        await ask(1, '/', { cookie: 'SID=1.2!a' }),
        await ask(1, '/x;sid=1!a?b'),
        await ask(1, '/?sid=1!a'),
      ]).to.eql(['bb', 'a', 'a', 'a']);
    });

    it('with nofailover a session goes only where redirect says', async () => {
      const { ask } = await balancerOf(
        ['status=D redirect=d', 'status=S', '', 'status=H'],
        'stickysession=SID nofailover=On',
      );
      expect([await ask(1, '/?SID=1.a'), await ask(1, '/?SID=1.b'), await ask(1)]).to.eql([
        'd',
        '(503)',
        'c',
      ]);
    });

    it('bytraffic shares bytes, and loadfactor may be a fraction', async () => {
      const { apps, ask } = await balancerOf(['', ''], 'lbmethod=bytraffic');
      apps[0].handler = answering('a'.padEnd(100_000));
      expect((await ask(5)).replaceAll(' ', '')).to.equal('abbbb');
      expect((await (await balancerOf(['loadfactor=1.5', ''])).ask(5)).replaceAll('b', '')).to.equal('aaa');
    });

    it('says why a parameter has no effect, and names what is wrong', async () => {
      const url = `http://127.0.0.1:${await freePort()}/`;
      expect(fromApache(`ProxyPass / ${url} keepalive=On`).notices[0]).to.match(
        /:1: keepalive: no effect: TCP keep-alive is always on$/,
      );
      expect(() => fromApache('ProxyPass / ftp://a/')).to.throw(/:1: ProxyPass: FTP is not supported/);
      expect(() => configWith({ upstream: 'ftp://a/' })).to.throw('FTP is not supported');
      expect(() => fromApache(`ProxyPass / ${url} status=X`)).to.throw('a status is one of');
      expect(() => fromApache('\nProxyRemote * socks://ann:secret@a:1')).to.throw(
        /:2: ProxyRemote: a parent proxy needs a URL(?!.*secret)/,
      );
    });
  });
});
