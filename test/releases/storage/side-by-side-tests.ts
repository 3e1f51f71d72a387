// A rolling upgrade and a rollback: a release and today's code on one Redis, and then on one disk cache.
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { expect } from 'chai';
import { serve, stopServers, worker } from '../../support/bellows.ts';
import { cachedApp, editionOf } from '../../support/cached-app.ts';
import { accepting } from '../../support/client.ts';
import { text } from '../../support/data.ts';
import { announced, decodeWith, designedPages, holding } from '../../support/dictionaries.ts';
import { filesIn, folder, write } from '../../support/folder.ts';
import { digest, htdigest } from '../../support/logins.ts';
import { startRedis, stopRedis } from '../../support/redis.ts';
import { until } from '../../support/until.ts';
import { stopUpstreams } from '../../support/upstream.ts';
import { TODAY } from '../build.ts';
import { runJson } from '../run-json.ts';
import { steadyWith } from '../settings.ts';
import { together } from '../together.ts';
import { untilConnected } from './connected.ts';

const BR = accepting('br');
const SCRIPT = '/assets/app-Cq4xT7bN.js';
const FILES = { ...designedPages(8), [SCRIPT]: text(3000), 'private/index.html': 'private' };
const LARGE = { '/large.js': text(100_000, 'large') };
/** Entries that release 0.1.0 does not know: of the response cache, of retention, and of site dictionaries. */
const NEWER_KINDS = ['response', 'identity', 'retained', 'site', 'sources'];

const hasNewerKinds = (names) => NEWER_KINDS.every((kind) => names.some((name) => name.endsWith(`-${kind}`)));
const faultsOf = (node) => node.metric('bellows_cache_faults_total');

/** Resolves to the ETag, once the node has a best-level variant to send. */
const bestOf = (node, path) =>
  until(async () => {
    const hits = await node.outcomes('hit');
    const { headers } = await node.get(path, BR);
    return (await node.outcomes('hit')) > hits && headers.etag;
  });

/** The node's first response is the variant with this ETag, and takes no compression. */
async function expectHit(node, path, etag, content) {
  const before = await node.metric('bellows_compressions_total');
  const { headers, body } = await node.get(path, BR);
  expect([headers.etag, String(body)]).to.deep.equal([etag, String(content)]);
  expect(await node.metric('bellows_compressions_total')).to.equal(before);
}

/** `released` returns the built release. The tests are steps of one upgrade, and run in order. */
export function sideBySideTests(released) {
  const [oldRoot, root] = [folder(FILES), folder(FILES)];
  const users = join(folder({ users: htdigest('ada', 'Restricted', 'secret') }), 'users');
  const settings = steadyWith({
    static: { immutable: '/assets/**', hashLimit: '64kB' },
    compression: { deflate: { enabled: false }, gzip: { enabled: false } },
    rules: [{ path: '/private', auth: { type: 'digest', users }, require: 'valid-user' }],
  });
  const startWorker = ({ command }) => worker(redis.url, { command, settings: steadyWith({}) });
  let redis, app, old, current, builder;

  before(async () => {
    [redis, app] = await together([startRedis(), cachedApp()]);
    const shared = ['--redis', redis.url, '--no-worker'];
    const newer = ['--upstream', app.url, '--proxy-cache', '--retain', '7d', '--site-dictionary'];
    [old, current, builder] = await together([
      serve(oldRoot, { command: released().command, args: [...shared, '--no-warm'], settings }),
      serve(root, { args: [...shared, ...newer], settings }),
      startWorker(released()),
    ]);
    await Promise.all([old, current].map(untilConnected));
  });
  after(() => stopServers().then(stopRedis).then(stopUpstreams));

  it("has the release's worker take today's jobs, and both nodes serve what it built", async () => {
    await expectHit(old, SCRIPT, await bestOf(current, SCRIPT), FILES[SCRIPT]);

    const path = await until(async () => announced(await current.get('/0.html', BR)));
    const dictionary = (await current.get(path)).body;
    const delta = await until(async () => {
      const response = await current.get('/1.html', holding(dictionary, 'br, dcb'));
      return response.coding === 'dcb' && response;
    });
    expect(String(decodeWith(dictionary, delta.raw, 'dcb'))).to.equal(FILES['1.html']);

    await until(async () => (await current.metric('bellows_queue_jobs')) === 0);
    const ended = (result) => builder.metric('bellows_jobs_total', { result });
    expect(await Promise.all(['failed', 'malformed'].map(ended))).to.deep.equal([0, 0]);
    expect(await ended('built')).to.be.above(0);
    expect(await current.compressions('background')).to.equal(0);
  });

  it("lists both versions in each other's statistics", async () => {
    const members = [old, current, builder];
    const names = await Promise.all(members.map(async (each) => (await each.api('stats')).name));
    const lists = await Promise.all(
      members.map((each) =>
        until(async () => {
          const listed = (await each.api('stats')).members;
          return listed.length === members.length && listed;
        }),
      ),
    );
    for (const listed of lists)
      expect(listed.map(({ name, role }) => `${role} ${name}`)).to.have.members(
        ['node', 'node', 'worker'].map((role, index) => `${role} ${names[index]}`),
      );
  });

  it('takes a Digest nonce from either version on the other, and each count only once', async () => {
    for (const [issuer, other] of [
      [old, current],
      [current, old],
    ]) {
      const challenge = (await issuer.get('/private/')).headers['www-authenticate'];
      const status = async (node, count) =>
        (await node.get('/private/', digest(challenge, 'ada', 'secret', '/private/', count))).status;
      expect([await status(other, 1), await status(issuer, 1), await status(issuer, 2)]).to.deep.equal([
        200, 401, 200,
      ]);
    }
  });

  it("has today's worker take the release's jobs, and both nodes serve what it built", async () => {
    await builder.stop();
    builder = await startWorker(TODAY);
    const content = text(3000, 'later');
    // Today's node gets the file only afterwards, so the job is the release's.
    write(oldRoot, { 'later.js': content });
    const etag = await bestOf(old, '/later.js');
    write(root, { 'later.js': content });
    await expectHit(current, '/later.js', etag, content);
    await until(async () => (await builder.metric('bellows_jobs_total', { result: 'built' })) > 0);
    expect(await old.compressions('background')).to.equal(0);
  });

  it("takes none of the other's entries for damage", async () => {
    await current.get('/cached', BR);
    const entries = await until(async () => {
      const keys = await redis.entries();
      return hasNewerKinds(keys) && keys;
    });
    const verified = [released(), TODAY].map((version) =>
      runJson(version, ['cache', 'verify', '--redis', redis.url]),
    );
    for (const { tiers } of await Promise.all(verified)) {
      expect(tiers[1].damaged).to.deep.equal([]);
      expect(tiers[1].checked).to.be.at.least(entries.length);
    }
    expect(await redis.entries()).to.include.members(entries);
    expect(editionOf(await current.get('/cached', BR))).to.equal(1);
    expect(await Promise.all([old, current, builder].map(faultsOf))).to.deep.equal([0, 0, 0]);
  });

  it("rolls back: the release serves from the disk cache that today's code wrote", async () => {
    const { cacheDir } = current;
    const etag = await bestOf(current, SCRIPT);
    const variant = `${hash('sha256', FILES[SCRIPT])}-br-`;
    await until(
      () => hasNewerKinds(filesIn(cacheDir)) && filesIn(cacheDir).some((path) => path.includes(variant)),
    );
    await stopServers();
    const [node, { tiers }] = await together([
      serve(root, { command: released().command, cacheDir, args: ['--no-warm'], settings }),
      runJson(released(), ['cache', 'verify', '--cache-dir', cacheDir]),
    ]);
    await expectHit(node, SCRIPT, etag, FILES[SCRIPT]);
    expect([tiers[0].damaged, await faultsOf(node), hasNewerKinds(filesIn(cacheDir))]).to.deep.equal([
      [],
      0,
      true,
    ]);
  });

  it('finds the hash that the release stored for a large file', async () => {
    const [large, cacheDir] = [folder(LARGE), folder()];
    await runJson(released(), ['warm', large, '--cache-dir', cacheDir], { settings });
    const node = await serve(large, { cacheDir, args: ['--no-warm'], settings });
    const { body } = await node.get('/large.js', BR);
    expect([body.equals(LARGE['/large.js']), await node.outcomes('hit')]).to.deep.equal([true, 1]);
  });

  it("keeps one budget while each version evicts the other's entries", async () => {
    const [budget, prefix] = [30_000, 'small'];
    const base = `${prefix}:{cache}:v1`;
    let [evictions, turn] = [0, 0];
    // Only the first sets the budget. Each site takes more than half of it.
    for (const [version, size] of [[released(), budget], [TODAY], [released()]]) {
      const site = { 'a.html': text(5000, `a${turn}`), 'b.html': text(5000, `b${turn}`) };
      await runJson(version, ['warm', folder(site)], {
        settings: steadyWith({ redis: { url: redis.url, prefix, size } }),
      });
      const [charges, meta] = await Promise.all(
        ['charges', 'meta'].map((name) => redis.client.hgetall(`${base}:${name}`)),
      );
      expect(Number(meta.bytes))
        .to.equal(Object.values(charges).reduce((sum, charge) => sum + Number(charge), 0))
        .and.to.be.within(budget / 2, budget);
      expect(await redis.client.keys(`${base}:e:*`)).to.have.members(
        Object.keys(charges).map((key) => `${base}:e:${key}`),
      );
      if (turn++ > 0) expect(Number(meta.evictions)).to.be.above(evictions);
      evictions = Number(meta.evictions);
    }
  });
}
