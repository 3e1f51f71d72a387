// What today's code must do with the stores that a release filled, be they live or restored from a sample.
import { cpSync } from 'node:fs';
import { expect } from 'chai';
import { stopServers, worker } from '../../support/bellows.ts';
import { filesIn, folder } from '../../support/folder.ts';
import { until } from '../../support/until.ts';
import { stopUpstreams } from '../../support/upstream.ts';
import { TODAY } from '../build.ts';
import { runJson } from '../run-json.ts';
import { steadyWith } from '../settings.ts';
import { together } from '../together.ts';
import { waitingJobs } from './jobs.ts';
import { APP, LIB, SampleSite, THEME } from './sample-site.ts';

/** `open` resolves to what `fillStores` does. `slow` ends the titles of the tests that `npm test` leaves out. */
export function upgradeTests(open, slow = '') {
  let stores, site, redis;
  before(async () => {
    stores = await open();
    ({ redis } = stores);
    site = new SampleSite(stores.files);
  });
  afterEach(() => stopServers().then(stopUpstreams));
  after(() => redis?.kill());

  function copyOfDisk() {
    const copy = folder();
    cpSync(stores.cacheDir, copy, { recursive: true });
    return copy;
  }

  async function expectHits(node) {
    for (const response of stores.responses) expect(response).to.include(await site.get(node, response));
    const found = await Promise.all(['hit', 'delta', 'no-gain'].map(node.outcomes));
    expect(found.reduce((sum, count) => sum + count)).to.equal(stores.responses.length);
    expect(await node.metric('bellows_compressions_total'), 'compressions').to.equal(0);
    expect(await node.metric('bellows_cache_faults_total'), 'faults').to.equal(0);
  }

  it('serves what is on disk with the same ETags, and builds deltas against its dictionaries', async () => {
    const node = await site.serve(TODAY, { cacheDir: copyOfDisk() });
    await expectHits(node);
    for (const [holds, path] of [THEME, LIB])
      await until(async () => (await site.get(node, { path, accepts: 'br, dcb', holds })).coding === 'dcb');
  });

  it('verifies every entry of both tiers', async () => {
    const onDisk = filesIn(stores.cacheDir).filter((path) => /[0-9a-f]{64}-/.test(path));
    const { tiers } = await runJson(TODAY, [
      'cache',
      'verify',
      '--cache-dir',
      copyOfDisk(),
      '--redis',
      redis.url,
    ]);
    expect(tiers.map(({ checked, damaged }) => [checked, damaged])).to.deep.equal([
      [onDisk.length, []],
      [(await redis.entries()).length, []],
    ]);
  });

  it(`serves what is in Redis with the same ETags, runs the waiting jobs, and lists the failed one${slow}`, async () => {
    const jobs = await waitingJobs(redis);
    const [node, builder] = await together([
      site.serve(TODAY, { redis }),
      worker(redis.url, { settings: steadyWith({}) }),
    ]);
    await until(async () => (await builder.metric('bellows_jobs_total')) >= jobs.length);
    expect(await builder.metric('bellows_jobs_total', { result: 'built' })).to.equal(jobs.length);
    await until(async () => (await redis.client.hget('bellows:{queue}:v1-sources:charges', 'total')) === '0');

    await expectHits(node);
    for (const accepts of ['br', 'dcb', 'dcz'])
      expect(await site.get(node, { path: APP[2], accepts, holds: APP[1] })).to.include({ coding: accepts });
    expect(await node.metric('bellows_compressions_total')).to.equal(0);

    const [failure] = await until(async () => {
      const { failures } = (await node.api('stats')).queue;
      return failures.length > 0 && failures;
    });
    expect(failure.cause).to.include('redis.size');
  });

  it(`builds the next deploy's deltas against each edition in Redis's history${slow}`, async () => {
    const { deltas } = await site.warm(TODAY, [APP[3]], { redis });
    const earlierEditions = APP.length - 1;
    expect(deltas.count).to.equal(earlierEditions * ['dcb', 'dcz'].length);
  });
}
