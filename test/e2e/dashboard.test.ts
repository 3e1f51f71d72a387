import { StatsCollector } from '@bellows/admin';
import { Telemetry } from '@bellows/telemetry';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { configWith } from '../support/in-process.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const MARKUP = '<img/src=x>';

describe('the dashboard', () => {
  let browser, page, server, apps, errors;
  before(async () => {
    apps = {
      broken: await upstream(answering('', {}, 502)),
      refusing: await upstream(),
      slow: await upstream(() => {}),
    };
    const routes = Object.entries(apps).map(([name, { url }]) => ({
      prefix: `/${name}`,
      to: url,
      ...(name === 'slow' && { timeout: '300ms' }),
    }));
    [browser, server] = await Promise.all([
      openBrowser({ viewport: { width: 360, height: 700 } }),
      serve(undefined, { settings: { routes, guard: { mode: 'off' } } }),
    ]);
  });
  beforeEach(async () => {
    [page, errors] = [await browser.newPage(), []];
    page.on('pageerror', (error) => errors.push(error.message));
    await page.clock.install();
  });
  afterEach(async () => {
    await page.close();
    expect(errors).to.deep.equal([]);
  });
  after(() => Promise.all([browser.close(), stopServers().then(stopUpstreams)]));

  const open = () => page.goto(`http://127.0.0.1:${server.adminPort}/`);
  /** Skips the page's pause between polls until the status includes `words`, and returns the status. */
  const statusWith = (words) =>
    until(async () => {
      const status = await page.innerText('#status');
      if (status.includes(words)) return status;
      await page.clock.fastForward(2000);
    });
  const rows = (id) =>
    page.$$eval(`#${id} tr:has(td)`, (all) =>
      all.map(({ cells }) => [...cells].map((cell) => cell.textContent)),
    );

  it('names the upstreams that answer 502, refuse connections or time out, and clears when they recover', async () => {
    const { broken, refusing, slow } = apps;
    await open();
    await statusWith('No traffic yet');
    refusing.stop();
    for (const path of [`/broken/${MARKUP}`, '/refusing', '/slow']) await server.get(path);
    expect(await statusWith('4 problems on this node'))
      .to.include('100% of responses in the last minute were server errors (5xx): 3 of 3.')
      .and.include(`${broken.url} is failing. In the last minute, it answered 1 request with a server error`)
      .and.include(`${refusing.url} is down. In the last minute, 1 connection failed.`)
      .and.include(`${slow.url} is failing. In the last minute, 1 request timed out.`);
    expect(await rows('upstreams')).to.deep.equal([
      [broken.url, 'failing', 'in service', '0', '1', '1', '0', '0', '0'],
      [refusing.url, 'down', 'in service', '0', '0', '0', '1', '0', '0'],
      [slow.url, 'failing', 'in service', '0', '0', '0', '0', '1', '0'],
    ]);
    expect(await rows('error-paths')).to.deep.include([`/broken/${MARKUP}`, '502', '1']);
    expect(await page.innerText('#statuses')).to.match(/502 Bad Gateway\s+2 /);
    await until(() => page.evaluate('document.documentElement.scrollWidth <= 360'));

    broken.handler = slow.handler = answering('well');
    await upstream(answering('well'), { port: refusing.port });
    await until(async () => {
      for (let count = 0; count < 20; count++)
        await Promise.all(Object.keys(apps).map((name) => server.get(`/${name}`)));
      return (await server.api('stats')).problems.length === 0;
    });
    await statusWith('All is well on this node');
    expect((await rows('upstreams')).map(([, health]) => health)).to.deep.equal(['up', 'up', 'up']);
  });

  it("shows certificates, limits, dictionaries, and other members' problems, beside a member of an earlier release", async () => {
    const [telemetry, config] = [new Telemetry(), configWith()];
    const { metrics } = telemetry;
    const collector = new StatsCollector('node', () => config, { collect: async () => {} }, telemetry);
    collector.close();
    metrics.certificateExpiry.of(MARKUP).value = Date.now() / 1000 + 3.5 * 86_400;
    metrics.rateLimited.of('logins').value = 7;
    metrics.redisUp.of('cache').value = metrics.upstreamActive.of('forward-proxy').value = 1;
    metrics.forwardTunnels.of().value = 2;
    metrics.requests.of('upstream', 'dcz', 'dynamic', '200').value = 3;
    metrics.sourceBytes.of('dcz').value = 9000;
    metrics.sentBytes.of('dcz').value = 1000;
    const earlier = {
      name: 'old',
      role: 'node',
      version: '0.1.0',
      requests: 1,
      savedBytes: 2,
      built: 3,
      load: 0,
    };
    const members = [
      earlier,
      { ...earlier, name: 'new', problems: [{ severity: 'error', message: 'It fails.' }] },
    ];
    const json = { ...(await collector.statistics()), members };
    await page.route('**/api/stats', (route) => route.fulfill({ json }));
    await open();
    expect(await statusWith('1 problem on this node, and more in the cluster'))
      .to.include(`The certificate in ${MARKUP} expires in 3 days.`)
      .and.include('On node new: It fails.');
    expect((await rows('members')).map(([, status]) => status)).to.deep.equal(['not reported', 'failing']);
    expect(await page.innerText('main'))
      .to.match(/Too many failed logins\s+7/)
      .and.include('2 open tunnels')
      .and.include('9 kB went out as 1 kB, in 3 responses.')
      .and.include('Not measured for 3 responses compressed at request time.')
      .and.include(MARKUP)
      .and.not.match(/NaN|undefined|null/);
  });

  it('says that the node does not answer, until it does', async () => {
    await open();
    await page.waitForSelector('main');
    process.kill(server.pid, 'SIGSTOP');
    const status = await statusWith('This node does not answer').finally(() =>
      process.kill(server.pid, 'SIGCONT'),
    );
    expect([status.includes('The figures below are from'), await page.isVisible('main.stale')]).to.deep.equal(
      [true, true],
    );
    await until(async () => {
      await page.clock.fastForward(2000);
      return page.isVisible('main:not(.stale)');
    });
    expect(await page.innerText('#status')).not.to.include('does not answer');
  });
});
