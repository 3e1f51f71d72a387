// The forward proxy and chains of proxies, with real peers: Apache, Squid, curl and Chromium.
import { execFile } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import WebSocket, { WebSocketServer } from 'ws';
import { serve } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { certificate } from '../support/certificate.ts';
import { request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { htdigest, htpasswd } from '../support/logins.ts';
import { freePort, launch } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';
import { openFolder, startAll, stopAll } from './apache/servers.ts';

const { cert, pem } = certificate();

/** The status of a CONNECT, if there was one, and then that of the response. */
async function curl(proxyPort, url, ...options) {
  const args = ['-s', '-o', '/dev/null', '--noproxy', '', '-x', `127.0.0.1:${proxyPort}`, '--cacert', cert];
  const { stdout } = await promisify(execFile)('curl', [
    ...args,
    '-w',
    '%{http_connect} %{http_code}',
    ...options,
    url,
  ]).catch((error) => error);
  return stdout.replace(/^000 | 000$/, '');
}

/** It wants a login, and knows `far.test`, which nothing else resolves. */
async function startSquid() {
  const [port, home] = [
    await freePort(),
    folder({ users: htpasswd('ann', 'p@ss', 'm'), hosts: '127.0.0.1 far.test localhost\n' }),
  ];
  chmodSync(home, 0o777);
  const lines = [
    `http_port 127.0.0.1:${port}`,
    `auth_param basic program /usr/lib/squid/basic_ncsa_auth ${home}/users`,
    'acl known proxy_auth REQUIRED\nhttp_access allow known\ncache deny all\nvisible_hostname parent.test',
    `hosts_file ${home}/hosts\npid_filename none\ncache_log ${home}/cache.log\nnetdb_filename none\npinger_enable off`,
    `logformat short %rm %ru %un\naccess_log stdio:${home}/access.log short`,
    'dns_nameservers 127.0.0.1\nudp_incoming_address 127.0.0.1\nshutdown_lifetime 0 seconds',
  ];
  write(home, { 'squid.conf': `${lines.join('\n')}\n` });
  const { child, ended, output } = launch(
    'squid',
    ['-N', '-n', `test${port}`, '-f', join(home, 'squid.conf')],
    { detached: true },
  );
  await until(() => request(port, '/')).catch(() => expect.fail(`Squid did not start: ${output.stderr}`));
  return {
    url: `http://127.0.0.1:${port}`,
    hasLogged: (line) => until(() => readFileSync(join(home, 'access.log'), 'utf8').includes(line)),
    stop: () => (child.kill(), ended),
  };
}

describe('proxies', () => {
  let app, secure;
  before(async () => {
    requirePrograms({ apache2: 'apache2', squid: 'squid', curl: 'curl', htpasswd: 'apache2-utils' });
    [app, secure] = [await upstream(), await upstream(echo, { tls: pem })];
  });
  afterEach(stopAll);
  after(stopUpstreams);

  it('give curl the same answers in Apache, in Bellows, and after import', async () => {
    const other = await upstream(echo, { tls: pem });
    const banned = await upstream(echo, { host: '127.0.0.2' });
    const ROOT = openFolder({ basic: htpasswd('ann', 'pw'), digest: htdigest('bob', 'Office', 'pw') });
    const ports = await startAll(
      `LoadModule proxy_connect_module /usr/lib/apache2/modules/mod_proxy_connect.so
      ProxyRequests On
      AllowCONNECT ${secure.port}
      ProxyBlock 127.0.0.2
      ProxyDomain .corp.test
      <Proxy "*">\nAuthType Basic\nAuthName Office\nAuthUserFile \${ROOT}/basic\nRequire valid-user\n</Proxy>
      <Proxy "${app.url}/digest/*">\nAuthType Digest\nAuthUserFile \${ROOT}/digest\n</Proxy>
      <Proxy "${app.url}/open/">\nRequire local\n</Proxy>
      <ProxyMatch "\\.exe$">\nRequire all denied\n</ProxyMatch>
      <Location /page>\nRequire all denied\n</Location>`,
      { ROOT },
      { BELLOWS_FORWARD_PROXY_ALLOW: '127.0.0.0/8' },
    );
    const ann = ['-U', 'ann:pw'];
    const cases = [
      ['407', `${app.url}/page`],
      ['407', `${app.url}/page`, '-u', 'ann:pw'],
      ['200', `${app.url}/page`, ...ann],
      ['200', `${app.url}/page`, '--proxy-anyauth', ...ann, '-d', 'a=b'],
      ['200', `${app.url}/open/a`],
      ['403', `${app.url}/a.exe`, ...ann],
      ['200', `${app.url}/digest/a?b`, '--proxy-digest', '-U', 'bob:pw'],
      ['407', `${app.url}/digest/a`, '--proxy-digest', '-U', 'bob:other'],
      ['403', banned.url, ...ann],
      ['301', 'http://wiki/a', ...ann],
      ['400', `${app.url}/page`, ...ann, '-H', 'Max-Forwards: 0'],
      ['407', secure.url],
      ['200 200', secure.url, '--proxy-anyauth', ...ann],
      ['403', other.url, ...ann],
    ];
    for (const [expected, ...args] of cases)
      expect(await Promise.all(ports.map((port) => curl(port, ...args))), args.join(' ')).to.eql([
        expected,
        expected,
        expected,
      ]);
  });

  it('serve Chromium, which logs in by Digest and gets a plain page compressed', async () => {
    const page = await upstream(answering(`<title>plain</title>${text(20_000)}`));
    const auth = {
      type: 'digest',
      realm: 'Office',
      users: join(folder({ users: htdigest('bob', 'Office', 'pw') }), 'users'),
    };
    // Whatever else the browser may ask for is refused by its port.
    const forwardProxy = {
      enabled: true,
      require: 'valid-user',
      allow: '127.0.0.1',
      ports: [page.port],
      connectPorts: [secure.port],
    };
    const server = await serve(undefined, { settings: { auth, forwardProxy } });
    const proxy = {
      server: `http://127.0.0.1:${server.port}`,
      bypass: '<-loopback>',
      username: 'bob',
      password: 'pw',
    };
    const browser = await openBrowser({ proxy, ignoreHTTPSErrors: true });
    try {
      const tab = await browser.newPage();
      const headers = await (await tab.goto(page.url)).allHeaders();
      expect([await tab.title(), headers.via, 'content-encoding' in headers]).to.eql([
        'plain',
        '1.1 bellows',
        true,
      ]);
      expect((await (await tab.goto(`${secure.url}/a`)).json()).url).to.equal('/a');
      expect(await server.metric('bellows_forward_proxy_tunnels')).to.be.above(0);
    } finally {
      await browser.close();
    }
  });

  describe('behind Squid', () => {
    let squid;
    before(async () => (squid = await startSquid()));
    after(() => squid.stop());

    it('carry forward and reverse requests, tunnels, TLS and WebSockets, with a login', async () => {
      new WebSocketServer({ server: app.server }).on('connection', (socket) => socket.send('hello'));
      const far = `far.test:${app.port}`;
      const config = `
        ProxyRequests On
        AllowCONNECT ${secure.port}
        <Proxy "*">\nRequire local\n</Proxy>
        SSLProxyCACertificateFile ${cert}
        ProxyRemote http://${far}/wrong ${squid.url} ann:wrong
        ProxyRemoteMatch ^https?:// ${squid.url} ann:p@ss
        NoProxy localhost
        ProxyPass /plain/ http://${far}/
        ProxyPass /secure/ ${secure.url}/
        ProxyPass /near/ http://localhost:${app.port}/`;
      const args = ['--config', join(folder({ 'httpd.conf': config }), 'httpd.conf')];
      const server = await serve(undefined, { args, env: { BELLOWS_FORWARD_PROXY_ALLOW: '127.0.0.1' } });

      const posted = echoed(await server.get('/plain/a?b', {}, { method: 'POST', body: 'hi' }));
      expect([posted.url, posted.body, posted.headers['proxy-authorization']]).to.eql([
        '/a?b',
        'hi',
        undefined,
      ]);
      expect(posted.headers.via).to.include('parent.test');
      expect(echoed(await server.get('/near/a')).headers).not.to.have.property('via');
      expect((await server.get('/plain/wrong')).status).to.equal(502);
      await until(() => server.output.stdout.includes('wants other credentials'));
      expect(await curl(server.port, `${app.url}/forward`)).to.equal('200');
      await squid.hasLogged(`GET ${app.url}/forward ann`);
      expect(await curl(server.port, secure.url)).to.equal('200 200');
      await squid.hasLogged(`CONNECT 127.0.0.1:${secure.port} ann`);

      for (const path of ['/a', '/b']) expect(echoed(await server.get(`/secure${path}`)).url).to.equal(path);
      expect(secure.seen.at(-1).socket).to.equal(secure.seen.at(-2).socket);
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}/plain/ws`);
      expect(
        String(await new Promise((resolve, reject) => socket.on('message', resolve).on('error', reject))),
      ).to.equal('hello');
      socket.terminate();
      await squid.hasLogged(`CONNECT ${far} ann`);
    });
  });
});
