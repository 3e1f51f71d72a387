import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { execFile } from 'node:child_process';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { folder } from '../support/folder.ts';
import { htdigest } from '../support/logins.ts';
import { startRedis, stopRedis } from '../support/redis.ts';

describe('a Digest login against two nodes in turn', () => {
  let balancer, browser;
  afterEach(async () => {
    await browser?.close();
    balancer?.close();
    await stopServers().then(stopRedis);
  });

  for (const algorithm of ['md5', 'sha256']) {
    it(`works for curl and Chromium with ${algorithm}`, async () => {
      const scripts = Array.from({ length: 8 }, (_, n) => `${n}.js`);
      const root = folder({
        'index.html': `<body>${scripts.map((name) => `<script src="${name}"></script>`).join('')}`,
        ...Object.fromEntries(scripts.map((name) => [name, 'document.body.append("+")'])),
      });
      const users = join(folder({ users: htdigest('ada', 'Restricted', 'pw', algorithm) }), 'users');
      const settings = {
        require: 'valid-user',
        auth: { type: 'digest', users },
        redis: { url: (await startRedis()).url, timeout: '30s' },
      };
      const nodes = await Promise.all([0, 1].map(() => serve(root, { settings })));
      let turn = 0;
      balancer = createServer(({ url: path, headers }, response) => {
        forward({ host: '127.0.0.1', port: nodes[turn++ % 2].port, path, headers, agent: false }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.rawHeaders)),
        ).end();
      });
      await once(balancer.listen(0, '127.0.0.1'), 'listening');
      const address = `127.0.0.1:${balancer.address().port}`;

      const { stdout } = await promisify(execFile)('curl', [
        '-sf',
        '--noproxy',
        '*',
        '--digest',
        '-u',
        'ada:pw',
        `http://${address}/`,
      ]);
      expect([stdout.startsWith('<body>'), turn]).to.deep.equal([true, 2]);

      browser = await openBrowser({ httpCredentials: { username: 'ada', password: 'pw' } });
      const page = await browser.newPage();
      await page.goto(`http://${address}/`);
      expect(await page.innerText('body')).to.equal('++++++++');
      for (const node of nodes)
        expect(await node.metric('bellows_requests_total', { status: 200 })).to.be.above(1);
    });
  }
});
