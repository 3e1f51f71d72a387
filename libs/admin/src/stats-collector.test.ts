import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Telemetry } from '@bellows/telemetry';
import { expect } from 'chai';
import { configWith } from '../../../test/support/in-process.ts';
import { StatsCollector } from './stats-collector.ts';

const APP = 'http://app';
const DAY = 86_400;

describe('the statistics', () => {
  let collector, metrics, heartbeats;
  beforeEach(() => {
    mock.timers.enable({ apis: ['setInterval', 'Date'], now: 1000 * 1000 * DAY });
    mock.method(performance, 'now', () => Date.now());
    const [telemetry, config] = [new Telemetry(), configWith()];
    const heartbeat = async (self) => (heartbeats.push(self), { members: [self], failures: [] });
    [metrics, heartbeats] = [telemetry.metrics, []];
    collector = new StatsCollector('node', () => config, { collect: async () => {}, heartbeat }, telemetry);
    metrics.upstreamActive.of(APP).value = metrics.upstreamUp.of(APP).value = 1;
  });
  afterEach(() => {
    collector.close();
    mock.reset();
  });

  async function pass(seconds) {
    for (let left = seconds; left > 0; left -= 2) {
      mock.timers.tick(2000);
      await nextTurn();
    }
  }
  const respond = (status, count) =>
    (metrics.requests.of('file', 'br', 'hit', String(status)).value += count);
  const problems = async () =>
    (await collector.statistics()).problems.map(({ severity, message }) => `${severity}: ${message}`);
  const health = async () => (await collector.statistics()).upstreams[0].health;

  for (const [failed, succeeded, isProblem] of [
    [1, 0, true],
    [2, 2, false],
    [5, 95, false],
    [6, 94, true],
  ])
    it(`show ${isProblem ? 'a' : 'no'} problem for a 5xx share of ${failed} in ${failed + succeeded}`, async () => {
      respond(500, failed);
      respond(404, succeeded);
      expect(await problems()).to.have.length(Number(isProblem));
    });

  it('keep server errors through a reset, and drop them after a minute', async () => {
    respond(502, 1500);
    await collector.reset();
    await pass(60);
    expect(await problems()).to.deep.equal([
      'error: 100% of responses in the last minute were server errors (5xx): 1,500 of 1,500.',
    ]);
    expect(heartbeats.at(-1).problems[0].kind).to.equal('server-errors');
    await pass(2);
    expect([await problems(), heartbeats.at(-1).problems]).to.deep.equal([[], []]);
  });

  it('drop server errors sooner, after 100 successes', async () => {
    respond(502, 1000);
    await pass(2);
    respond(200, 99);
    expect(await problems()).to.have.length(1);
    respond(200, 1);
    expect(await problems()).to.deep.equal([]);
  });

  it('say how an upstream fails', async () => {
    metrics.upstreamErrors.of(APP, 'timeout').value = 2;
    metrics.upstreamErrors.of(APP, 'broken').value = 1;
    expect(await problems()).to.deep.equal([
      'error: Upstream http://app is failing. In the last minute, 2 requests timed out, and 1 response broke off or could not be read.',
    ]);
  });

  it("hold an upstream down until any worker gets a response, though one worker's mark stays", async () => {
    metrics.upstreamUp.of(APP).value = 0;
    metrics.upstreamErrors.of(APP, 'connect').value = 1;
    await pass(62);
    expect(await problems()).to.deep.equal([
      'warning: Upstream http://app has failed, and counts as down until it answers a request.',
    ]);
    metrics.upstreamResponses.of(APP, 'other').value = 1;
    expect(await health()).to.equal('up');
  });

  it('report a failed health check, unless the upstream is out of service', async () => {
    metrics.upstreamCheck.of(APP).value = 0;
    metrics.upstreamResponses.of(APP, 'other').value = 500;
    expect(await problems()).to.deep.equal([
      'error: Upstream http://app is down: it fails its health check.',
    ]);
    metrics.upstreamActive.of(APP).value = 0;
    expect([await problems(), await health()]).to.deep.equal([[], 'down']);
  });

  it("do not take the forward proxy's destinations for an upstream", async () => {
    expect((await collector.statistics()).forwardProxy).to.equal(null);
    metrics.upstreamActive.of('forward-proxy').value = 1;
    metrics.upstreamErrors.of('forward-proxy', 'connect').value = 9;
    metrics.forwardRefusals.of('port').value = 2;
    const { upstreams, problems, forwardProxy } = await collector.statistics();
    expect([upstreams.length, problems, forwardProxy]).to.deep.equal([
      1,
      [],
      { tunnels: 0, refusals: { port: 2 } },
    ]);
  });

  it('report certificates that have expired, or will within 14 days', async () => {
    for (const [file, days] of Object.entries({ later: 15, soon: 13.5, past: -0.5 }))
      metrics.certificateExpiry.of(file).value = Date.now() / 1000 + days * DAY;
    expect(await problems()).to.deep.equal([
      'error: The certificate in past expired less than a day ago.',
      'warning: The certificate in soon expires in 13 days.',
    ]);
  });

  it('warn of a state while it lasts, and of an event for a minute', async () => {
    const kinds = async () => (await collector.statistics()).problems.map(({ kind }) => kind);
    const states = ['redis', 'queue-stuck', 'reload-refused', 'load-guard'];
    metrics.redisUp.of('cache').value = 0;
    metrics.queueAge.of().value = 901;
    metrics.reloadRefused.of().value = metrics.guard.of().value = 1;
    metrics.cacheFaults.of('disk', 'write').value++;
    metrics.jobs.of('failed').value++;
    metrics.restarts.of('http').value++;
    metrics.requests.of('file', 'identity', 'overloaded', '200').value++;
    expect(await kinds()).to.have.members([
      ...states,
      'cache-faults',
      'failed-jobs',
      'restarts',
      'overloaded',
    ]);
    await pass(62);
    expect(await kinds()).to.have.members(states);
    metrics.redisUp.of('cache').value = 1;
    metrics.queueAge.of().value = metrics.reloadRefused.of().value = metrics.guard.of().value = 0;
    expect(await kinds()).to.deep.equal([]);
  });

  it('estimate percentiles for each source, up to the last finite bucket', async () => {
    for (let count = 0; count < 100; count++) metrics.latency.timer('upstream')(count < 96 ? 700 : 90_000);
    respond(200, 100);
    await pass(2);
    const { recent, history } = await collector.statistics();
    const p95 = 0.5 + (0.5 * 95) / 96;
    expect(recent.latency).to.deep.equal([
      { source: 'upstream', requests: 100, p50: 0.5 + (0.5 * 50) / 96, p95, p99: 60 },
    ]);
    expect(history[0]).to.deep.include({ p95: { upstream: p95 }, statusClasses: { '2xx': 50 } });
  });
});
