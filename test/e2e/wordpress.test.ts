// WordPress on php-fpm and MariaDB, used through Chromium.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { cacheStatusOf } from '../support/cached-app.ts';
import { expectTranscript, serveExample } from '../support/examples.ts';
import { write } from '../support/folder.ts';
import { documented } from '../support/markdown.ts';
import { startWordPress } from '../support/wordpress.ts';

const PASSWORD = 'a long Password 4 tests!';

describe('WordPress', () => {
  let root, php, stop, browser, page, origin;
  const failures = [];
  const visit = (path) => page.goto(origin + path);

  before(async () => {
    ({ root, php, stop } = await startWordPress({ '.htaccess': '' }));
    const home = dirname(root);
    write(home, {
      'httpd.conf': `DocumentRoot www\nDirectoryIndex index.php\nAddOutputFilterByType DEFLATE text/html text/css text/javascript
        <Directory www>\nAllowOverride All\n</Directory>
        <FilesMatch \\.php$>\nSetHandler "proxy:unix:${php.socket}|fcgi://localhost"\n</FilesMatch>`,
    });
    const { port } = await serve(undefined, {
      args: ['--config', join(home, 'httpd.conf'), '--no-warm'],
      workers: 2,
    });
    origin = `http://127.0.0.1:${port}`;
    browser = await openBrowser();
    await browser.route(
      (url) => url.hostname !== '127.0.0.1',
      (route) => route.abort(),
    );
    page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    page.on(
      'response',
      (response) => response.status() >= 400 && failures.push(`${response.status()} ${response.url()}`),
    );
  });
  afterEach(() => expect(failures.splice(0)).to.deep.equal([]));
  after(() => Promise.all([browser?.close(), stopServers(), stop?.()]));

  it('installs', async () => {
    await visit('/');
    expect(page.url()).to.equal(`${origin}/wp-admin/install.php`);
    // Once its scripts have loaded, the page moves the focus, which would redirect the typing.
    await page.waitForFunction(() => document.activeElement.id === 'pass1');
    await page.fill('#weblog_title', 'Café Bellows');
    await page.fill('#user_login', 'ada');
    await page.fill('#pass1', PASSWORD);
    await page.fill('#admin_email', 'ada@example.com');
    await page.click('#submit');
    await page.waitForSelector('h1:has-text("Success")');
  });

  it('logs in', async () => {
    await visit('/wp-admin');
    await page.waitForFunction(() => document.activeElement.id === 'user_login');
    await page.fill('#user_login', 'ada');
    await page.fill('#user_pass', PASSWORD);
    await page.click('#wp-submit');
    await page.waitForSelector('#wpadminbar');
    expect(page.url()).to.equal(`${origin}/wp-admin/`);
  });

  it('takes an image, and serves it', async () => {
    const buffer = await page.screenshot();
    await visit('/wp-admin/media-new.php?browser-uploader');
    await page.setInputFiles('#async-upload', { name: 'shot.png', mimeType: 'image/png', buffer });
    await Promise.all([page.waitForURL(/upload\.php/), page.click('#html-upload')]);
    const [image] = await (await page.request.get(`${origin}/?rest_route=/wp/v2/media`)).json();
    expect((await (await page.request.get(image.source_url)).body()).equals(buffer)).to.equal(true);
  });

  it('writes its .htaccess, and opens a pretty permalink', async () => {
    await visit('/wp-admin/options-permalink.php');
    await page.check('input[value="/%postname%/"]');
    await page.click('#submit');
    await page.waitForSelector('text=Permalink structure updated');
    expect(readFileSync(join(root, '.htaccess'), 'utf8')).to.include('RewriteRule . /index.php [L]');
    const response = await visit('/?p=1');
    expect(page.url()).to.equal(`${origin}/hello-world/`);
    expect(await page.title()).to.match(/^Hello world! . Café Bellows$/);
    expect(response.headers()['content-encoding']).to.be.oneOf(['br', 'zstd', 'gzip']);
  });

  describe('with its recipe, which reads no .htaccess', () => {
    const recipe = documented('docs/recipes.md', 'WordPress', 'yaml');
    const POST = '/hello-world/';
    let server;
    const submit = (path, form, localAddress) =>
      server.get(
        path,
        { 'content-type': 'application/x-www-form-urlencoded' },
        { method: 'POST', body: String(new URLSearchParams(form)), localAddress },
      );
    before(async () => {
      const replacements = { '/var/www/html': root, '/run/php/php-fpm.sock': php.socket };
      // With these periods, no test depends on how soon it ends.
      Object.assign(replacements, { 'cacheLifetime: 1m': 'cacheLifetime: 1d', '10/m': '10/24h' });
      server = await serveExample(recipe, { replacements });
      origin = `http://127.0.0.1:${server.port}`;
    });

    it('opens the same permalink', async () => {
      await visit(POST);
      expect(await page.title()).to.match(/^Hello world!/);
      expect((await server.get('/no-such-page/')).status).to.equal(404);
      await expectTranscript(recipe.transcript, server);
    });

    it("keeps a logged-in user's pages apart from the stored ones", async () => {
      const { headers } = await submit('/wp-login.php', { log: 'ada', pwd: PASSWORD });
      const cookie = headers['set-cookie'].map((line) => line.split(';')[0]).join('; ');
      const hasBar = ({ body }) => body.includes('id="wpadminbar"');
      for (const path of ['/', POST]) {
        await server.get(path);
        expect(hasBar(await server.get(path, { cookie })), path).to.equal(true);
        const visitors = await server.get(path, { cookie: 'analytics=1' });
        expect([cacheStatusOf(visitors), hasBar(visitors)], path).to.deep.equal(['hit', false]);
      }
      expect((await server.get('/wp-includes/js/wp-embed.js')).headers.vary).to.equal('Accept-Encoding');
      await run(['cache', 'purge', '--prefix', '/', '--cache-dir', server.cacheDir]);
      expect(cacheStatusOf(await server.get(POST))).to.include('miss');
    });

    it('neither runs nor sends an uploaded script', async () => {
      write(root, { 'wp-content/uploads/shell.php': '<?php echo "ran";' });
      const statuses = ['shell.php', 'shell.php/a.png'].map(
        async (name) => (await server.get(`/wp-content/uploads/${name}`)).status,
      );
      expect(await Promise.all(statuses)).to.deep.equal([403, 404]);
    });

    it('gives a client ten attempts to log in', async () => {
      const attempt = async () => (await submit('/wp-login.php', { log: 'eve' }, '127.0.0.2')).status;
      const statuses = await Promise.all(Array.from({ length: 11 }, attempt));
      expect(statuses.sort()).to.deep.equal([...Array(10).fill(200), 429]);
      expect((await server.get('/wp-login.php', {}, { localAddress: '127.0.0.2' })).status).to.equal(200);
    });
  });
});
