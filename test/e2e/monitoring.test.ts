import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { METRIC_DEFINITIONS } from '@bellows/telemetry';
import { expect } from 'chai';
import { parse, stringify } from 'yaml';
import { CHECKOUT, serve, stopServers, worker } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { apacheManual } from '../support/debian.ts';
import { filesIn, folder } from '../support/folder.ts';
import { freePort, launch } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { traffic } from '../support/traffic.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const deployed = (name) => join(CHECKOUT, 'deploy', name);
const promtool = (args, input) => execFileSync('promtool', args, { input, encoding: 'utf8', stdio: 'pipe' });
/** With SCREENSHOTS=DIR the pictures are kept. */
const pictures = process.env.SCREENSHOTS ?? folder();

/** The series that a healthy cluster without TLS, dictionaries or health checks does not have. */
const RARE = {
  bellows_build_info: '1',
  bellows_cache_faults_total: 'read',
  bellows_certificate_expiry_timestamp_seconds: 'site.pem',
  bellows_forward_proxy_refusals_total: 'port',
  bellows_redis_errors_total: 'cache',
  bellows_sent_bytes_total: 'dcb',
  bellows_source_bytes_total: 'dcb',
  bellows_upstream_errors_total: 'connect',
  bellows_upstream_health_check_up: 'http://app',
};
const rareSamples = () =>
  METRIC_DEFINITIONS.filter(({ name }) => name in RARE)
    .map(({ name, labelNames }) => `${name}{${labelNames.map((label) => `${label}="${RARE[name]}"`)}} 1\n`)
    .join('');

describe('monitoring a loaded cluster', () => {
  let nodes, hand, load, browser;
  before(async () => {
    requirePrograms({ prometheus: 'prometheus', promtool: 'prometheus' });
    const manual = join(apacheManual(), 'en/mod');
    const files = Object.fromEntries(
      filesIn(manual).map((path) => [relative(manual, path), readFileSync(path)]),
    );
    const [{ url }, app] = [await startRedis(), await upstream(answering(text(8000)))];
    const settings = {
      background: { nice: 0 },
      rules: [{ path: '/directives.html', compression: { static: { enabled: false } } }],
    };
    hand = await worker(url, { settings });
    nodes = await Promise.all(
      [0, 1].map(() =>
        serve(folder(files), { args: ['--redis', url, '--upstream', app.url, '--proxy-cache'], settings }),
      ),
    );
    load = traffic(nodes, { ...files, api: text(8000) }, [
      'gzip, br, zstd',
      'gzip, br',
      'zstd',
      'gzip, br',
      'gzip',
    ]);
  });
  afterEach(() => browser?.close());
  after(async () => {
    const { failures } = await load.stop();
    await stopServers().then(stopRedis).then(stopUpstreams);
    expect(failures).to.deep.equal([]);
  });

  it('passes promtool: the metrics, the scrape configuration and the alerts', async () => {
    await until(() => load.responses > 500);
    for (const each of [nodes[0], hand])
      expect(promtool(['check', 'metrics'], (await each.admin('/metrics')).body)).to.equal('');
    expect(promtool(['check', 'config', deployed('prometheus/prometheus.yaml')])).to.include('SUCCESS');
    expect(promtool(['test', 'rules', deployed('prometheus/alerts.test.yaml')])).to.include('SUCCESS');
  });

  it("gives Prometheus data for every query of Grafana's dashboard", async () => {
    const config = parse(readFileSync(deployed('prometheus/prometheus.yaml'), 'utf8'));
    config.global.scrape_interval = '2s';
    config.rule_files = [deployed('prometheus/alerts.yaml')];
    const rare = await upstream(answering(rareSamples(), { 'content-type': 'text/plain; version=0.0.4' }));
    const ports = [...[...nodes, hand].map(({ adminPort }) => adminPort), rare.port];
    config.scrape_configs[0].static_configs[0].targets = ports.map((port) => `127.0.0.1:${port}`);
    const [port, cwd] = [await freePort(), folder({ 'prometheus.yaml': stringify(config) })];
    const { child, ended } = launch(
      'prometheus',
      ['--config.file=prometheus.yaml', '--storage.tsdb.path=data', `--web.listen-address=127.0.0.1:${port}`],
      { cwd },
    );
    const query = async (expression) =>
      JSON.parse((await request(port, `/api/v1/query?query=${encodeURIComponent(expression)}`)).body).data
        .result;
    try {
      await until(
        async () => (await query('count_over_time(bellows_build_info[1m]) > 2')).length === ports.length,
        60_000,
      );
      const { panels } = JSON.parse(readFileSync(deployed('grafana/dashboard.json'), 'utf8'));
      for (const { expr } of panels.flatMap(({ targets = [] }) => targets))
        expect(
          await query(expr.replaceAll('$instance', '.*').replaceAll('$__rate_interval', '1m')),
          expr,
        ).not.to.have.length(0);
    } finally {
      child.kill();
      await ended;
    }
  });

  it('shows it on a dashboard that is self-contained, light, dark and narrow', async () => {
    await nodes[0].get('/<img/src=x/onerror=alert(1)>', accepting('identity'));
    browser = await openBrowser({ viewport: { width: 1280, height: 900 } });
    const [page, problems] = [await browser.newPage(), []];
    const origin = `http://127.0.0.1:${nodes[0].adminPort}/`;
    page
      .on('pageerror', (error) => problems.push(error.message))
      .on('console', (line) => line.type() === 'error' && problems.push(line.text()));
    page.on('request', (asked) => asked.url().startsWith(origin) || problems.push(asked.url()));
    await page.goto(origin);
    await page.waitForSelector('#members tr:nth-child(4)');
    expect(await page.textContent('#misses'))
      .to.include('/<img/src=x')
      .and.include('disabled');
    await page.waitForSelector('#not-stored:has-text("no-lifetime")');
    await page.waitForSelector('#responses:has-text("miss")');
    const first = await page.textContent('#rate-note');
    await until(async () => (await page.textContent('#rate-note')) !== first);
    await page.screenshot({ path: join(pictures, 'dashboard.png'), fullPage: true });
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).to.equal(
      'rgb(17, 21, 28)',
    );
    await page.setViewportSize({ width: 360, height: 700 });
    await until(() => page.evaluate('document.documentElement.scrollWidth <= 360'));
    await page.screenshot({ path: join(pictures, 'narrow.png'), fullPage: true });
    expect(problems).to.deep.equal([]);
  });

  it('asks for the token, reads well with no data, and cannot be driven by another page', async () => {
    const [guarded, open] = [
      await serve(folder(), { settings: { admin: { token: 'sesame' } } }),
      await serve(folder({ 'index.html': 'other' })),
    ];
    browser = await openBrowser();
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${guarded.adminPort}/`);
    await page.waitForSelector('#status:has-text("The admin token is needed")');
    await page.fill('#token', 'sesame');
    await page.press('#token', 'Enter');
    await page.waitForSelector('#status:has-text("No traffic yet")');
    expect(await page.innerText('main')).to.include('No requests yet');
    expect(String(await page.locator(':is(h2, h3):visible').allInnerTexts()))
      .to.include('Traffic')
      .and.not.match(/Upstreams|Response cache|dictionar|Forward proxy|rate limit|certificates|Nodes/);
    expect(await page.textContent('main')).not.to.match(/NaN|undefined|null/);
    await page.screenshot({ path: join(pictures, 'empty.png'), fullPage: true });
    await page.click('#warm');
    await page.waitForSelector('text=Queued 0 files');

    await page.goto(`http://127.0.0.1:${open.port}/`);
    await page.evaluate(
      `fetch('http://127.0.0.1:${open.adminPort}/api/reset', { method: 'POST', mode: 'no-cors' }).catch(() => {})`,
    );
    expect((await open.api('stats')).requests).to.be.above(0);
  });
});
