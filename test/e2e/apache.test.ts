// Runs each configuration on Debian's Apache, on Bellows, and on Bellows after `import`.
import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { cachedApp, FRESH } from '../support/cached-app.ts';
import { request } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { htdigest, htpasswd } from '../support/logins.ts';
import { freePort } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';
import { expectAlike } from './apache/answers.ts';
import { CASES } from './apache/cases.ts';
import { openFolder, startAll, stopAll } from './apache/servers.ts';

function application({ method, url, headers }, response) {
  if (url.includes('/packed'))
    return response
      .writeHead(200, { 'content-type': 'text/css', 'content-encoding': 'gzip' })
      .end(encode(text(3000), 'gzip'));
  if (url.endsWith('/page')) return response.writeHead(200, { 'content-type': 'text/html' }).end(text(3000));
  if (url.endsWith('/moved'))
    return response
      .writeHead(302, {
        location: `http://${headers.host}/v1/next?a`,
        'set-cookie': `a=1; Domain=inner.test; Path=${url.replace('/moved', '')}`,
      })
      .end();
  const seen = Object.entries(headers).filter(([name]) =>
    /^(host|cookie|x-(?!forwarded-(server|proto|port)))/.test(name),
  );
  response
    .writeHead(Number(/status\/(\d+)/.exec(url)?.[1] ?? 200), { 'content-type': 'application/json' })
    .end(JSON.stringify([method, url, seen.sort()]));
}

describe('Bellows beside Apache', () => {
  let defines;
  before(async () => {
    requirePrograms({ apache2: 'apache2', htpasswd: 'apache2-utils' });
    const names =
      'index.html a.html a.css a.js a.txt a.png a.odd .env sub/index.html sub/b.html sub/b.css sub/deep/index.html sub/deep/c.html bare/x.txt own/a.css own/in/a.css own/in/a.js broken/a.css';
    const ROOT = openFolder({
      ...Object.fromEntries(names.split(' ').map((name) => [name, text(3000, name)])),
      'tiny.txt': 'tiny',
      'packed.css.gz': encode(text(3000), 'gzip'),
      ...Object.fromEntries(
        ['app.wasm.gz', 'a.tar.gz', 'a.gz.css'].map((name) => [name, encode(text(300), 'gzip')]),
      ),
      'app.js.br': encode(text(300), 'br'),
      ...Object.fromEntries(
        ['a.html.utf8', 'a.utf8.html', 'a.min.js', 'a.html.zzz'].map((name) => [name, name]),
      ),
      'own/.htaccess':
        'Header append X-Order own\nAddOutputFilterByType DEFLATE text/css\nRedirect /own/old http://else.test/\n',
      'own/.other': 'Header set X-Other 1\n',
      'own/in/.htaccess': 'Header append X-Order in\n<Files *.js>\nRequire all denied\n</Files>\n',
      'broken/.htaccess': 'Nonsense here\n',
    });
    const OTHER = openFolder({ 'o.txt': 'other', 'index.html': 'other index' });
    symlinkSync(join(OTHER, 'o.txt'), join(ROOT, 'out.txt'));
    const KEYS = openFolder({
      users: htpasswd('ada', 'pw') + htpasswd('bob', 'pw', 'm'),
      digests: htdigest('ada', 'Club', 'pw'),
      groups: 'club: ada\n',
      proxies: '# The balancers\n10.1 127.0.0.1 # this one\n',
      'parts/2.conf': 'Header append X-Part 2',
      'parts/1.conf': 'Header append X-Part 1',
    });
    const [APP, APP2] = [(await upstream(application)).url, (await upstream(application)).url];
    defines = { ROOT, OTHER, KEYS, APP, APP2, CLOSED: await freePort() };
  });
  afterEach(stopAll);
  after(stopUpstreams);

  for (const [name, [directives, lines]] of Object.entries(CASES))
    it(`answers alike with ${name}`, async () => expectAlike(await startAll(directives, defines), lines));

  it("stores the same responses with mod_cache's directives", async () => {
    const kinds = {
      fresh: FRESH,
      plain: {},
      tagged: { etag: '"1"' },
      private: { 'cache-control': 'private, max-age=600' },
      cookie: { ...FRESH, 'set-cookie': 'a=1' },
    };
    const app = await cachedApp(({ url }) => ({ headers: kinds[/\w+(?=\?|$)/.exec(url)[0]] }));
    const root = openFolder();
    chmodSync(root, 0o777);
    const ports = await startAll(
      `CacheRoot ${root}
      CacheQuickHandler off
      CacheHeader on
      CacheDisable /app/off
      CacheEnable disk /app
      CacheDefaultExpire 600
      CacheIgnoreHeaders Set-Cookie
      SetEnvIf Request_URI ^/app/variable no-cache
      <Location /app/any>
        CacheIgnoreNoLastMod On
      </Location>
      <Location /app/closed>
        CacheDisable on
      </Location>
      ProxyPass / ${app.url}/`,
      defines,
    );
    const paths = [
      '/app',
      '/application',
      '/app/off',
      '/app/any',
      '/app/closed',
      '/app/variable',
      '/other',
    ].flatMap((prefix) =>
      [...Object.keys(kinds), 'plain?a=1', 'tagged?a=1'].map((kind) => `${prefix}/${kind}`),
    );
    const hitsOn = async (port) => {
      const hits = [];
      for (const path of paths) {
        const first = await request(port, path);
        const { body, headers } = await request(port, path);
        if (body.equals(first.body))
          hits.push([path, headers['x-cache'].split(' ')[0], headers['set-cookie']]);
      }
      return hits;
    };
    const theirs = await hitsOn(ports[0]);
    expect(theirs).to.have.length.above(6);
    for (const port of ports.slice(1)) expect(await hitsOn(port)).to.deep.equal(theirs);
  });
});
