import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { hasHashedName } from '@bellows/static';
import { run, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { cacheStatusOf } from '../support/cached-app.ts';
import { accepting, request } from '../support/client.ts';
import { expectTranscript, serveExample } from '../support/examples.ts';
import { filesIn, folder } from '../support/folder.ts';
import { documented } from '../support/markdown.ts';
import { npmInstalled } from '../support/npm.ts';
import { freePort, launch } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const RECIPE = documented('docs/recipes.md', 'Next.js as a server', 'yaml');
const APPLICATION = {
  'next.config.mjs': documented('docs/recipes.md', 'Next.js as a server', 'js').code,
  'package.json': '{"private": true}',
  'app/layout.js': 'export default ({ children }) => <html lang="en"><body>{children}</body></html>;',
  'app/page.js': `import Link from 'next/link';
    export default () => <main><h1>Shop</h1><Link href="/news">News</Link><Link href="/me">Me</Link></main>;`,
  'app/news/page.js': `export const revalidate = 3600;
    export default () => <h1 id="news">{'Edition ' + Math.random()}</h1>;`,
  'app/me/page.js': `import { cookies } from 'next/headers';
    export default async () => <h1 id="me">{'Hello ' + (await cookies()).get('user')?.value}</h1>;`,
  'app/publish/route.js': `import { revalidatePath } from 'next/cache';
    export const POST = () => (revalidatePath('/news'), new Response('published'));`,
};

describe('the recipe for Next.js, in front of a real build', () => {
  let [next, nextPort, server, browser, output] = [];

  before(async () => {
    const modules = join(npmInstalled('next@15.5.31', 'react@19.1.10', 'react-dom@19.1.10'), 'node_modules');
    const cwd = folder(APPLICATION);
    symlinkSync(modules, join(cwd, 'node_modules'));
    const options = { cwd, env: { ...process.env, NEXT_TELEMETRY_DISABLED: '1' } };
    const command = (...args) =>
      launch(process.execPath, [join(modules, 'next/dist/bin/next'), ...args], options);
    const build = await command('build').ended;
    expect(build.code, build.stdout + build.stderr).to.equal(0);
    output = join(cwd, '.next/static');
    nextPort = await freePort();
    next = command('start', '--hostname', '127.0.0.1', '--port', nextPort);
    await until(() => request(nextPort, '/'));
    server = await serveExample(RECIPE, { replacements: { ':3000': `:${nextPort}` }, args: [], workers: 2 });
  });
  after(async () => {
    await browser?.close();
    await stopServers();
    stopUpstreams();
    next?.child.kill();
    await next?.ended;
  });

  it('has only names that --immutable auto recognises', () => {
    const paths = filesIn(output).map((path) => path.replace(output, '/_next/static'));
    expect([paths.length > 10, paths.filter((path) => !hasHashedName(path))]).to.deep.equal([true, []]);
  });

  // One worker may still be storing the page when the other is asked for it.
  it('passes its own check', () => until(() => expectTranscript(RECIPE.transcript, server).then(() => true)));

  it('gives each user their own page, and everything else from the cache', async () => {
    browser = await openBrowser();
    const [origin, page, problems] = [`http://127.0.0.1:${server.port}`, await browser.newPage(), []];
    page.on('pageerror', (error) => problems.push(error.message));
    for (const user of ['ada', 'bob']) {
      await page.context().addCookies([{ name: 'user', value: user, url: origin }]);
      // The links fetch React's own format from the same URLs as the pages.
      for (const [link, expected] of [
        ['News', '#news:has-text("Edition")'],
        ['Me', `#me:has-text("Hello ${user}")`],
      ]) {
        await page.goto(origin);
        await page.waitForFunction('window.next?.router');
        await page.click(`text=${link}`);
        await page.waitForSelector(expected);
      }
    }
    expect(problems).to.deep.equal([]);
    expect(cacheStatusOf(await server.get('/', { cookie: 'user=eve' }))).to.equal('hit');
    const own = await server.get('/me', { cookie: 'user=eve' });
    expect([cacheStatusOf(own).endsWith('detail=private'), own.body.includes('Hello eve')]).to.deep.equal([
      true,
      true,
    ]);
    for (const [headers, type] of [
      [{ rsc: '1' }, 'text/x-component'],
      [{}, 'text/html'],
    ])
      expect((await server.get('/news', headers)).headers['content-type']).to.include(type);
  });

  it("sends its scripts in fewer bytes than Next.js's own gzip, to a client with a cookie", async () => {
    const scripts = new Set(String((await server.get('/')).body).match(/\/_next\/static\/[^"\\]+\.js/g));
    const headers = accepting('gzip, deflate, br, zstd', { cookie: 'user=ada' });
    const total = async (port) => {
      const answers = await Promise.all([...scripts].map((path) => request(port, path, headers)));
      return {
        bytes: answers.reduce((sum, { raw }) => sum + raw.length, 0),
        bodies: answers.map(({ body }) => body),
      };
    };
    const direct = await total(nextPort);
    const cached = await until(async () => {
      const now = await total(server.port);
      return now.bytes < 0.88 * direct.bytes && now;
    });
    expect([scripts.size > 3, cached.bodies]).to.deep.equal([true, direct.bodies]);
  });

  it('shows a page that the application has renewed once it is purged', async () => {
    const edition = async (port) => /Edition [\d.]+/.exec((await request(port, '/news')).body)[0];
    const old = await edition(server.port);
    await server.get('/publish', {}, { method: 'POST' });
    await until(async () => (await edition(nextPort)) !== old);
    expect(await edition(server.port)).to.equal(old);
    await run(['cache', 'purge', '--prefix', '/news', '--cache-dir', server.cacheDir]);
    expect(await edition(server.port)).to.equal(await edition(nextPort));
  });

  it('forgets the pages after a deploy, and still serves a chunk that the deploy has removed', async () => {
    const [path] = /\/_next\/static\/[^"\\]+\.js/.exec((await server.get('/')).body);
    const { body } = await server.get(path);
    next.child.kill();
    await next.ended;
    await upstream(answering('new build', {}, 404), { port: nextPort });
    await run(['cache', 'purge', '--tag', 'pages', '--cache-dir', server.cacheDir]);
    expect(String((await server.get('/')).body)).to.equal('new build');
    // The reload gets past the response cache. The chunk is retained in the background.
    const reload = () => server.get(path, { 'cache-control': 'no-cache' });
    await until(async () => (await reload()).status === 200);
    expect((await reload()).body).to.deep.equal(body);
  });
});
