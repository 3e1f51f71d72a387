import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { encode, text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';
import { valueOf } from '../support/wire.ts';

const SOURCE = `<?php $password = '${text(2000)}';`;

describe('in front of an application', () => {
  const page = text(5000);
  const root = folder({
    'index.php': SOURCE,
    'config.php': SOURCE,
    'old/A.PHP': SOURCE,
    'config.php.bak': SOURCE,
    'app.py': SOURCE,
    'a.txt': page,
  });
  let app, server;
  before(async () => {
    symlinkSync('config.php', join(root, 'link.txt'));
    app = await upstream();
    server = await gateway(root, {
      upstream: app.url,
      static: { index: ['index.php'] },
      sendfile: { enabled: true, folders: [root] },
      rules: [
        { path: '/account', compression: { dynamic: { enabled: false } } },
        { path: '/guarded', require: { addresses: ['127.0.0.1'] } },
        { path: '/ruled', headers: [{ set: 'Cache-Control', value: 'private' }] },
      ],
    });
  });
  after(() => server.stop().then(stopUpstreams));

  for (const protocol of PROTOCOLS)
    describe(`over ${protocol}`, () => {
      const get = (target) => server.ask(protocol, target, { fields: [['Accept-Encoding', 'gzip']] });

      it('scripts go to the upstream, under any name, and are never stored', async () => {
        app.handler = answering('run');
        for (const target of '/ /index.php /config.php /config.ph%70 /config.php/x /old/A.PHP /config.php.bak /app.py /link.txt'.split(
          ' ',
        ))
          expect((await get(target)).body, target).to.equal('run');
        await server.afterJobs(4);
        expect(entriesIn(server.cacheDir)).to.have.length(4);
      });

      it('a path that is exempt from compression is not compressed by the upstream either', async () => {
        const packed = answering(encode(page, 'gzip'), { 'content-encoding': 'gzip' });
        const ifAsked = (request, response) =>
          (request.headers['accept-encoding'].includes('gzip') ? packed : answering(page))(request, response);
        const untouchable = answering(encode(page, 'gzip'), {
          'content-encoding': 'gzip',
          'cache-control': 'no-transform',
        });
        for (app.handler of [
          ifAsked,
          packed,
          untouchable,
          answering('', { 'x-sendfile': join(root, 'a.txt') }),
        ]) {
          for (const target of ['/account', '/ACCOUNT/', '//account;a', '/account%5Cx'])
            expect((await get(target)).body, target).to.equal(String(page));
          expect(valueOf((await get('/accounts')).fields, 'content-encoding')).to.equal('gzip');
        }
      });

      it('a range of a compressed body on such a path becomes the whole body, decoded', async () => {
        const packed = encode(page, 'gzip');
        const [part, whole] = [
          answering(
            packed.subarray(0, 10),
            { 'content-encoding': 'gzip', 'content-range': `bytes 0-9/${packed.length}` },
            206,
          ),
          answering(packed, { 'content-encoding': 'gzip' }),
        ];
        app.handler = (request, response) => (request.headers.range ? part : whole)(request, response);
        const fields = [
          ['Accept-Encoding', 'gzip'],
          ['Range', 'bytes=0-9'],
        ];
        expect(await server.ask(protocol, '/account', { fields })).to.include({
          status: 200,
          body: String(page),
        });
        expect((await server.ask(protocol, '/accounts', { fields })).status).to.equal(206);
      });

      it("a private file stays private when the upstream's 304 makes Bellows ask for its headers", async () => {
        const headers = { etag: '"v1"', 'cache-control': 'public, max-age=600' };
        const [unchanged, named] = [
          answering('', headers, 304),
          answering('', { ...headers, 'x-sendfile': join(root, 'a.txt') }),
        ];
        app.handler = (request, response) =>
          (request.headers['if-modified-since'] ? unchanged : named)(request, response);
        const fields = [
          ['Accept-Encoding', 'gzip'],
          ['If-Modified-Since', new Date().toUTCString()],
        ];
        const tagOf = async (target) =>
          valueOf((await server.ask(protocol, target, { fields })).fields, 'etag');
        // Only a shareable file's own tag is remembered.
        expect(await tagOf('/open')).to.not.equal('"v1"');
        expect(await tagOf('/guarded')).to.equal('"v1"');
        expect(await tagOf('/ruled')).to.equal('"v1"');
      });

      it('a file that is named with no-transform is sent untouched', async () => {
        app.handler = answering('', {
          'x-sendfile': join(root, 'a.txt'),
          'cache-control': 'public, no-transform',
        });
        expect((await get('/download')).body).to.equal(String(page));
      });
    });
});

describe('a skipped block in an Apache configuration', () => {
  afterEach(stopServers);
  const skipped = (module, lines) => `<IfModule ${module}>\n${lines}\n</IfModule>\n`;
  function site(directives, files = {}) {
    const home = folder({
      'httpd.conf': `DocumentRoot www\n<Directory www>\nAllowOverride All\n</Directory>\n${directives}`,
      'www/a.txt': 'open',
      ...files,
    });
    return ['--config', join(home, 'httpd.conf')];
  }

  it("never lets a handler's scripts out, and check says why", async () => {
    const handlers =
      '<FilesMatch "\\.php$">\nSetHandler application/x-httpd-php\n</FilesMatch>\nAddHandler php-script .module';
    const args = site(skipped('mod_php.c', handlers), { 'www/config.php': SOURCE, 'www/a.module': SOURCE });
    const [server, { code, stderr }] = await Promise.all([
      serve(undefined, { args }),
      run(['check', ...args]),
    ]);
    for (const [path, status] of [
      ['/config.php', 403],
      ['/a.module', 403],
      ['/a.txt', 200],
    ])
      expect((await server.get(path)).status, path).to.equal(status);
    expect(code).to.equal(1);
    expect(stderr)
      .to.match(/httpd\.conf:7 SetHandler: its block is skipped.*config\.php/)
      .and.match(/:9 AddHandler.*a\.module/);
  });

  it('keeps closed what it would have closed', async () => {
    const rewriting = (lines) => skipped('mod_other.c', `RewriteEngine On\n${lines}`);
    const htaccess = {
      forbidden: rewriting('RewriteRule ^data/ - [F]'),
      gone: rewriting('RewriteRule \\.JSON$ - [G,NC]'),
      status: rewriting('RewriteRule ^data - [R=404,L]'),
      hidden: rewriting('RewriteRule ^data/.* index.php [L]'),
      conditional: rewriting('RewriteCond %{REMOTE_ADDR} !^10\\.\nRewriteRule ^data/ - [F]'),
      denied: skipped('mod_authnz_ldap.c', '<Files *.json>\nRequire all denied\n</Files>'),
      login: skipped('mod_authnz_ldap.c', 'AuthType Basic\nRequire ldap-group staff'),
      nested: skipped('mod_a.c', skipped('mod_b.c', '<Files users.json>\nDeny from all\n</Files>')),
      firewall: skipped('mod_security2.c', 'SecRule REQUEST_URI data deny'),
      hook: skipped('mod_perl.c', 'PerlAccessHandler Site::Members'),
      locked: rewriting('RewriteCond %{DOCUMENT_ROOT}/a.txt -f\nRewriteRule ^data/ /a.txt [L]'),
      typed: rewriting('RewriteRule \\.json$ - [T=application/x-httpd-php]'),
      parsed: skipped('mod_include.c', '<Files *.json>\nSetOutputFilter INCLUDES\n</Files>'),
    };
    const controller = rewriting('RewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule . /index.php [L]');
    const files = Object.entries({ ...htaccess, controller }).flatMap(([name, lines]) => [
      [`www/${name}/.htaccess`, lines],
      [`www/${name}/data/users.json`, '[]'],
      [`www/${name}/a.txt`, 'open'],
    ]);
    const args = site(rewriting('RewriteRule ^/?data/ - [F]'), {
      ...Object.fromEntries(files),
      'www/data/users.json': '[]',
    });
    const server = await serve(undefined, { args });
    const statuses = (names, path) =>
      Promise.all(names.map(async (name) => (await server.get(`/${name}/${path}`)).status));
    expect(await statuses(['', ...Object.keys(htaccess)], 'data/users.json')).to.deep.equal([
      403, 403, 410, 404, 403, 500, 403, 500, 403, 500, 500, 500, 403, 403,
    ]);
    expect(
      await statuses(['', 'forbidden', 'gone', 'status', 'hidden', 'denied', 'nested'], 'a.txt'),
    ).to.deep.equal(Array(7).fill(200));
    expect(await statuses(['controller'], 'data/users.json')).to.deep.equal([200]);
    expect(server.output.stdout).to.match(/conditional\/\.htaccess:4: RewriteRule/);
  });

  it('refuses the file, by line, where it cannot', async () => {
    const { code, stderr } = await run([
      'check',
      ...site(skipped('mod_auth_openidc.c', '<Location />\nRequire claim a:b\n</Location>')),
    ]);
    expect(stderr).to.match(/httpd\.conf:7: Require: this restricts access/);
    expect(code).to.equal(1);
  });
});
