import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { expect } from 'chai';
import { startBalancer } from '../support/balancer.ts';
import { run, serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { designedPage, designedPages } from '../support/dictionaries.ts';
import { filesIn, folder, write } from '../support/folder.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

let browser, balancer;
async function stopAll() {
  await browser?.close();
  balancer?.close();
  await stopServers().then(stopRedis).then(stopUpstreams);
}

describe('a Vite site that is redeployed', () => {
  const builds = [];
  before(() => {
    const project = folder({
      'package.json': '{"type":"module"}',
      'index.html':
        '<link rel="icon" href="data:,"><div id="app"></div><script type="module" src="/main.js"></script>',
    });
    execFileSync(
      'npm',
      ['install', '--prefix', project, '--no-audit', 'vite@7', 'react@18', 'react-dom@18'],
      { stdio: 'pipe' },
    );
    for (const word of ['yesterday', 'today']) {
      write(project, {
        'main.js': `import { createElement } from 'react';
          import { createRoot } from 'react-dom/client';
          createRoot(document.getElementById('app')).render(createElement('h1', null, 'Built ${word}'));
          window.openRoute = async (name) => (await import(\`./\${name}.route.js\`)).default;`,
        ...Object.fromEntries(
          ['cart', 'help'].flatMap((name) => [
            [`${name}.route.js`, `import './${name}.css'; export default '${name} of ${word}';`],
            [`${name}.css`, `.${name}::after { content: '${word}' }`],
          ]),
        ),
      });
      execFileSync(join(project, 'node_modules/.bin/vite'), ['build', '--outDir', word], {
        cwd: project,
        stdio: 'pipe',
      });
      builds.push(join(project, word));
    }
  });
  afterEach(stopAll);

  for (const coding of ['dcb', 'dcz']) {
    it(`reaches Chromium from another node as ${coding}, in a twentieth of the bytes`, async function () {
      const args = ['--redis', (await startRedis()).url];
      const settings = { dictionary: { codings: [coding] }, redis: { timeout: '30s' } };
      const deploy = async (root) => {
        expect((await run(['warm', root, ...args], { settings })).code).to.equal(0);
        return serve(root, { args: [...args, '--immutable', 'auto', '--no-warm'], settings });
      };
      let node = await deploy(builds[0]);
      balancer = await startBalancer(() => node.port);
      const { seen, url } = balancer;

      browser = await openBrowser();
      const page = await browser.newPage();
      await page.goto(url);
      await page.waitForSelector('text=Built yesterday');
      // The browser stores a dictionary in its own time.
      await until(
        async () =>
          (await page.evaluate(`fetch('/assets/index-probe.js').then(() => true)`)) &&
          seen.at(-1).asked['available-dictionary'],
      );
      await node.stop();

      node = await deploy(builds[1]);
      await page.goto(url);
      await page.waitForSelector('text=Built today');
      const { headers } = seen.findLast(({ path }) => path.endsWith('.js'));
      const best = brotliCompressSync(
        readFileSync(filesIn(builds[1]).find((path) => /index-.*js$/.test(path))),
      ).length;
      this.test.title += ` (${headers['content-length']} of ${best})`;
      expect([headers['content-encoding'], await node.compressions('background')]).to.deep.equal([coding, 0]);
      expect(Number(headers['content-length'])).to.be.at.most(0.05 * best);
    });
  }

  it('fails no request of an open tab or a new one, during and after a rolling deploy', async () => {
    const redis = ['--redis', (await startRedis()).url, '--retain', '7d'];
    const settings = { redis: { timeout: '30s' } };
    const start = (root) => serve(root, { args: [...redis, '--immutable', 'auto', '--spa'], settings });
    const warm = async (root) => expect((await run(['warm', root, ...redis], { settings })).code).to.equal(0);
    await warm(builds[0]);
    const nodes = await Promise.all([start(builds[0]), start(builds[0])]);
    const replace = async (index) => {
      const [old] = nodes.splice(index, 1, await start(builds[1]));
      await old.stop();
    };
    // Pages come from one node, and everything else from the other.
    let pagesFrom = 0;
    balancer = await startBalancer((path) => nodes[path === '/' ? pagesFrom : 1 - pagesFrom].port);
    browser = await openBrowser();
    const problems = [];
    browser
      .on('requestfailed', (request) => problems.push(request.url()))
      .on('weberror', (error) => problems.push(error.error()));
    const openTab = async (word) => {
      const tab = await browser.newPage();
      await tab.goto(balancer.url);
      await tab.waitForSelector(`text=Built ${word}`);
      return tab;
    };
    const oldTab = await openTab('yesterday');

    await warm(builds[1]);
    await replace(0);
    const newTab = await openTab('today');
    expect(await newTab.evaluate('openRoute("cart")')).to.equal('cart of today');
    expect(await nodes[1].metric('bellows_retained_responses_total')).to.equal(3);
    pagesFrom = 1;
    expect(await oldTab.evaluate('openRoute("cart")')).to.equal('cart of yesterday');

    await replace(1);
    pagesFrom = 0;
    expect(await oldTab.evaluate('openRoute("help")')).to.equal('help of yesterday');
    expect(await newTab.evaluate('openRoute("help")')).to.equal('help of today');
    expect(await nodes[1].metric('bellows_retained_responses_total')).to.equal(2);
    expect([problems, balancer.seen.filter(({ status }) => status !== 200)]).to.deep.equal([[], []]);
  });
});

describe('a site dictionary in Chromium', () => {
  afterEach(stopAll);

  for (const [source, coding] of [
    ['a folder', 'dcb'],
    ['an application', 'dcz'],
  ])
    it(`is fetched for ${source}, and then pages arrive as ${coding} from either node`, async () => {
      let count = 0;
      const app = await upstream((request, response) =>
        response
          .setHeader('content-type', 'text/html')
          .end(`${designedPage(/\w*/.exec(request.url.slice(1))[0])}<!-- ${count++} -->`),
      );
      const args = ['--redis', (await startRedis()).url, '--site-dictionary'];
      const start = () =>
        source === 'a folder'
          ? serve(folder(designedPages(10)), { args, settings: { redis: { timeout: '30s' } } })
          : serve(undefined, {
              args: [...args, '--upstream', app.url],
              settings: { redis: { timeout: '30s' } },
            });
      const nodes = await Promise.all([start(), start()]);
      let serving = 0;
      balancer = await startBalancer((path) => nodes[path.includes('.html') ? serving : 1 - serving].port);
      browser = await openBrowser();
      const page = await browser.newPage();
      let visits = 0;
      const visit = async () => {
        const name = `${visits++ % 10}`;
        await page.goto(`${balancer.url}/${name}.html?${visits}`);
        expect(designedPage(name)).to.include(`<main>${await page.textContent('main')}</main>`);
        return balancer.seen.findLast(({ path }) => path.includes('.html'));
      };
      for (serving of [0, 1]) await until(async () => (await visit()).headers['content-encoding'] === coding);
      expect(
        balancer.seen.filter(({ path, status }) => path.startsWith('/_bellows/') && status !== 200),
      ).to.deep.equal([]);
    });
});
