// Damaged messages and odd settings, through a whole engine. A failure must be an answer or a `UserError`.
import { once } from 'node:events';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { UserError } from '@bellows/config';
import { traceIdOf } from '@bellows/http';
import { readIisFile } from '@bellows/iis';
import { UpstreamError } from '@bellows/proxy';
import { expect } from 'chai';
import fc from 'fast-check';
import { closeEngines, engineWith, loadedEngineWith } from '../support/engine.ts';
import { end, stdout } from '../support/fastcgi.ts';
import { folder, write } from '../support/folder.ts';
import { damaged, holds, holdsAsync, OPTIONS, orRefused, soup } from '../support/fuzz.ts';
import { configWith } from '../support/in-process.ts';
import { ajpPacket } from '../support/protocol-peers.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const FIELDS = 'Content-Type: text/html\r\nSet-Cookie: a=b; Path=/\r\nContent-Length: 5\r\n\r\nhello';
const HTTP = [
  `HTTP/1.1 200 OK\r\n${FIELDS}`,
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5;a\r\nhello\r\n0\r\nA: b\r\n\r\n',
];
const RESPONSES = {
  http: HTTP,
  uwsgi: HTTP,
  scgi: [`Status: 200 OK\r\n${FIELDS}`, 'Location: /a\n\n'],
  fcgi: [Buffer.concat([stdout(`Status: 200\r\n${FIELDS}`, { padding: 3 }), end()])],
  ajp: [
    Buffer.concat([
      ajpPacket(4, [200], 'OK', [2], [0xa003], '5', 'X-A', 'b'),
      ajpPacket(3, [5], Buffer.from('hello'), 0),
      ajpPacket(5, 0),
    ]),
  ],
};
const WEB_CONFIG = `<configuration><system.webServer>
<rewrite><rewriteMaps><rewriteMap name="m"><add key="/a" value="/b"/></rewriteMap></rewriteMaps><rules>
<rule name="a" stopProcessing="true"><match url="^(a|b)/(.*)$"/><conditions><add input="{m:{URL}}" pattern="(.+)"/></conditions>
<action type="Redirect" url="{ToLower:{R:2}}?c={C:1}"/></rule></rules></rewrite>
<security><ipSecurity allowUnlisted="false"><add ipAddress="127.0.0.0" subnetMask="255.0.0.0" allowed="true"/></ipSecurity>
<requestFiltering><hiddenSegments><add segment="bin"/></hiddenSegments><requestLimits maxUrl="99"/></requestFiltering></security>
<staticContent><clientCache cacheControlMode="UseMaxAge" cacheControlMaxAge="1.00:00:00"/></staticContent>
</system.webServer></configuration>`;
const HTACCESS = `RewriteEngine On
RewriteCond %{HTTP_COOKIE} (^|;)a=(\\w+) [NC,OR]
RewriteCond expr "%{QUERY_STRING} =~ /b/ && -n req('X-A')"
RewriteRule ^a/(.*)$ /b/$1?c=%2 [B,QSA,CO=k:$1:site.test:5,E=v:%1,L]
<If "%{REQUEST_URI} -strmatch '*.html'">
Header set X-A "expr=%{tolower:%{REQUEST_URI}}"
</If>
ErrorDocument 404 /index.html
`;

function expectSendable({ status, headers }) {
  expect(status).to.be.within(200, 599);
  for (const [name, value] of Object.entries(headers)) {
    validateHeaderName(name);
    for (const line of value.split('\n')) validateHeaderValue(name, line);
  }
}

describe('any message @slow', function () {
  this.timeout(120 * OPTIONS.numRuns);
  afterEach(() => closeEngines().then(stopUpstreams));

  for (const [scheme, samples] of Object.entries(RESPONSES)) {
    it(`from an upstream over ${scheme} gives a response of its declared length, or fails`, async () => {
      let answer;
      const server = createServer((socket) =>
        socket.on('error', () => {}).once('data', () => socket.end(answer)),
      );
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const to = `${scheme}://127.0.0.1:${server.address().port}`;
      const { get } = engineWith({ routes: [{ prefix: '/', to }], proxy: { keepAlive: false, retries: 0 } });
      const statuses = new Set();
      await holdsAsync(damaged(...samples), async (bytes) => {
        answer = bytes;
        const reply = await get('/').catch((error) => void expect(error).to.be.instanceOf(UpstreamError));
        if (!reply) return;
        expectSendable(reply);
        statuses.add(reply.status);
        if (reply.body)
          expect(reply.bytes).to.have.length(Number(reply.headers['content-length'] ?? reply.bytes.length));
      }).finally(() => server.close());
      expect([...statuses]).to.include.members([200, 502]);
    });
  }

  it('with cache headers gets an answer, and what is private is never reused', async () => {
    const directives = soup(
      'max-age s-maxage public private no-store no-cache max-stale stale-if-error = , ; " \\ 0 60 -1 99999999999',
    );
    const date = soup('Thu, 01 Jan 2099 00:00:00 GMT 0 -');
    let [sent, count] = [{}, 0];
    const app = await upstream((_, response) => response.writeHead(200, sent).end(String(++count)));
    const { get } = engineWith({ upstream: app.url, proxy: { cache: true } });
    const optional = (fields) => fc.record(fields, { requiredKeys: [] });
    const response = optional({
      'cache-control': directives,
      'cdn-cache-control': directives,
      expires: date,
      age: date,
      vary: soup('* , cookie x-a'),
      'surrogate-key': directives,
    });
    const request = optional({
      'cache-control': directives,
      'if-none-match': soup('W/ " * , a'),
      'if-modified-since': date,
    });
    let reused = 0;
    await holdsAsync(response, request, async (responseHeaders, requestHeaders) => {
      sent = { 'cache-control': 'max-age=60', ...responseHeaders };
      const path = `/${count}`;
      const [first, second] = [await get(path), await get(path, requestHeaders)];
      expectSendable(second);
      if (first.text !== second.text) return;
      reused++;
      expect(`${sent['cache-control']} ${sent['cdn-cache-control']}`).not.to.match(/private|no-store/);
    });
    expect(reused).to.be.above(0);
  });

  it('as a target gets an answer from rewrites and clean URLs, and never a hidden file', async () => {
    const root = folder({
      '.htaccess': HTACCESS,
      'index.html': 'a',
      'b/a.html': 'a',
      'secret.html': 'SECRET',
      '.a.html': 'SECRET',
    });
    const { get } = await loadedEngineWith({
      root,
      htaccess: { allow: ['all'] },
      static: { cleanUrls: true },
      rules: [{ file: 'secret.html', require: 'none' }],
    });
    await holdsAsync(
      soup('/ / a/ b a secret .html . .. %2e %2F %00 %0d%0a %ff %5C ?b ; $1'),
      soup('a= ; b : %'),
      async (path, cookie) => {
        const reply = await get(`/${path.replace(/[ #]/g, '')}`, { cookie, 'x-a': '1' });
        expectSendable(reply);
        expect(reply.text).not.to.include('SECRET');
        expect(reply.headers.location ?? '').not.to.match(/^[/\\]{2}/);
      },
    );
  });

  it('as an .htaccess file gets an answer', async () => {
    const root = folder({ 'index.html': 'a' });
    const { get } = await loadedEngineWith({ root, htaccess: { allow: ['all'] } });
    const statuses = new Set();
    await holdsAsync(damaged(HTACCESS), async (bytes) => {
      write(root, { '.htaccess': bytes });
      const reply = await get('/a/b.html?b', { cookie: 'a=1', 'x-a': '1' });
      expectSendable(reply);
      statuses.add(reply.status);
    });
    expect([...statuses]).to.include.members([404, 500]);
  });

  it('as a web.config gives settings that serve, or an error that names the file', async () => {
    const root = folder({ 'index.html': 'a' });
    const accepted = new Set();
    const values = [...WEB_CONFIG.matchAll(/(?<==")[^"]*/g)];
    const withOtherValue = fc
      .tuple(
        fc.constantFrom(...values),
        soup('{ } R:1 C:9 m: URL ToLower: / \\ * ( ) . : 0 255 -1 true &amp; %2 ?'),
      )
      .map(
        ([{ index, 0: old }, value]) =>
          WEB_CONFIG.slice(0, index) + value + WEB_CONFIG.slice(index + old.length),
      );
    await holdsAsync(fc.oneof(damaged(WEB_CONFIG), withOtherValue), async (bytes) => {
      write(root, { 'web.config': bytes });
      let settings;
      try {
        ({ values: settings } = readIisFile(join(root, 'web.config'), undefined, () => {}));
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        return expect(error.message).to.include('web.config');
      }
      // Building an engine is slow, and most changes that are accepted leave the settings as they were.
      if (accepted.size === accepted.add(JSON.stringify(settings)).size) return;
      expectSendable(await (await loadedEngineWith({ ...settings, cache: { dir: root } })).get('/a/B'));
      await closeEngines();
    });
    expect(accepted.size).to.be.above(10);
  });

  it('as a rate gives a finite one or an error, and as a traceparent a hexadecimal id or none', () => {
    const cache = { dir: folder() };
    holds(soup('1 0 10 / / s m ms r per .5 99999999 d'), (rateLimit) => {
      const { interval = 1, burst = 1 } = orRefused(() => configWith({ rateLimit, cache }).rateLimit) || {};
      expect([interval > 0, Number.isFinite(interval), burst >= 1]).to.deep.equal([true, true, true]);
    });
    holds(damaged('00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01'), (bytes) =>
      expect(traceIdOf({ traceparent: bytes.toString('latin1') }) ?? '').to.match(/^([\da-f]{32})?$/),
    );
  });
});
