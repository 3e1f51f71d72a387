import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { once } from 'node:events';
import { request as forward, createServer } from 'node:http';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { filesIn, folder, write } from '../support/folder.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

describe('a Vite site that is redeployed', () => {
  const builds = [];
  let browser, balancer;
  before(() => {
    const project = folder({
      'package.json': '{"type":"module"}',
      'index.html': '<div id="app"></div><script type="module" src="/main.js"></script>',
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
          createRoot(document.getElementById('app')).render(createElement('h1', null, 'Built ${word}'));`,
      });
      execFileSync(join(project, 'node_modules/.bin/vite'), ['build', '--outDir', word], {
        cwd: project,
        stdio: 'pipe',
      });
      builds.push(join(project, word));
    }
  });
  afterEach(async () => {
    await browser?.close();
    balancer?.close();
    await stopServers().then(stopRedis);
  });

  for (const coding of ['dcb', 'dcz']) {
    it(`reaches Chromium from another node as ${coding}, in a twentieth of the bytes`, async function () {
      const args = ['--redis', (await startRedis()).url, '--immutable', '/assets/**'];
      const settings = { dictionary: { codings: [coding] }, redis: { timeout: '30s' } };
      const deploy = async (root) => {
        expect((await run(['warm', root, ...args], { settings })).code).to.equal(0);
        return serve(root, { args: [...args, '--no-warm'], settings });
      };
      let node = await deploy(builds[0]);
      const seen = [];
      balancer = createServer((request, response) => {
        const { url: path, headers } = request;
        forward({ host: '127.0.0.1', port: node.port, path, headers, agent: false }, (answer) => {
          seen.push({ path, asked: headers, headers: answer.headers });
          answer.pipe(response.writeHead(answer.statusCode, answer.headers));
        }).end();
      });
      await once(balancer.listen(0, '127.0.0.1'), 'listening');
      const url = `http://localhost:${balancer.address().port}/`;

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
      const best = brotliCompressSync(readFileSync(filesIn(join(builds[1], 'assets'))[0])).length;
      this.test.title += ` (${headers['content-length']} of ${best})`;
      expect([headers['content-encoding'], await node.compressions('background')]).to.deep.equal([coding, 0]);
      expect(Number(headers['content-length'])).to.be.at.most(0.05 * best);
    });
  }
});
