import { appendFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { RedisConnection } from '@bellows/redis';
import { Telemetry } from '@bellows/telemetry';
import { folder } from '../../../../test/support/folder.ts';
import { configWith, fakeClock } from '../../../../test/support/in-process.ts';
import { startRedis, stopRedis } from '../../../../test/support/redis.ts';
import { parseRecord, writeOf } from '../storage/records.ts';
import { FileJournal } from './file-journal.ts';
import { purgeIdsOf } from './purge-ids.ts';
import { MAX_PURGES } from './purge-list.ts';
import { PURGE_DELAY, PurgeWatch } from './purge-watch.ts';
import { RedisJournal } from './redis-journal.ts';

const urls = (...paths) => purgeIdsOf({ urls: paths });

/** A worker's view of a journal. `fetched` gives a function that reads a stored response afresh, as from disk. */
function workerOf(journal) {
  const clock = fakeClock();
  const watch = new PurgeWatch(journal, clock);
  const later = () => (clock.advance(PURGE_DELAY), watch.catchUp());
  async function fetched(target) {
    await later();
    const fields = {
      hosts: ['site.test'],
      target,
      lines: [],
      requestedAt: clock.now(),
      position: watch.position,
    };
    const { record } = writeOf('key', fields);
    return () => parseRecord(record);
  }
  return { watch, clock, fetched, allows: async (response) => (await later(), watch.allows(response)) };
}

describe('the journal of purges', () => {
  const connections = [];
  after(() => (connections.forEach((each) => each.close()), stopRedis()));

  const kinds = {
    'in a file'() {
      const dir = folder();
      const path = join(dir, 'v1/purges');
      const losses = {
        removed: () => rmSync(dir, { recursive: true }),
        overwritten: () => writeFileSync(path, 'other'),
        'put back': () => truncateSync(path, statSync(path).size - '"u:/b"\n'.length),
        'torn by a crash': () => (
          appendFileSync(path, '"u:/o'),
          new FileJournal({ dir, size: 0 }).append(urls('/b'))
        ),
      };
      return { journal: new FileJournal({ dir, size: 0 }), losses };
    },
    async 'in Redis'() {
      const { url, client } = await startRedis();
      const { redis } = configWith({ redis: { url } });
      const connection = new RedisConnection(redis, redis.url, 'cache', 30_000, new Telemetry().metrics);
      connections.push(connection);
      await connection.whenUp(30_000);
      const key = `${connection.prefix}:v1:purges`;
      const losses = {
        removed: () => client.flushall(),
        overwritten: () => client.set(key, 'other'),
        'half evicted': () => client.del(`${connection.prefix}:v1:urls`),
        'put back': () => client.zremrangebyrank(key, 1, -1),
      };
      return { journal: new RedisJournal(connection), losses };
    },
  };

  for (const [kind, open] of Object.entries(kinds))
    describe(kind, () => {
      it('applies to what was fetched before it, also in a worker that starts later', async () => {
        const { journal } = await open();
        expect(await journal.append(urls('/a'))).to.equal(false);
        const first = workerOf(journal);
        const [before, other] = [await first.fetched('/a'), await first.fetched('/b')];
        expect(await journal.append(urls('/a'))).to.equal(true);
        const after = await first.fetched('/a');
        for (const worker of [first, workerOf(journal)])
          expect([
            await worker.allows(before()),
            await worker.allows(other()),
            await worker.allows(after()),
          ]).to.deep.equal([false, true, true]);
      });

      it('purges everything when it is lost, and then goes on', async () => {
        const { journal, losses } = await open();
        const worker = workerOf(journal);
        for (const [loss, lose] of Object.entries(losses)) {
          const before = await worker.fetched('/a');
          await journal.append(urls('/b'));
          expect(await worker.allows(before()), loss).to.equal(true);
          await lose();
          expect(await worker.allows(before()), loss).to.equal(false);
        }
        expect(await worker.allows((await worker.fetched('/a'))())).to.equal(true);
      });

      it('lets a change and a fetch of one URL see each other, in either order', async () => {
        const { journal } = await open();
        await workerOf(journal).fetched('/');
        expect([await journal.noteStored('u:/a'), await journal.noteChange('u:/a')]).to.deep.equal([
          Infinity,
          true,
        ]);
        const startedAt = performance.now();
        expect(await journal.noteChange('u:/b')).to.equal(false);
        expect(await journal.noteStored('u:/b')).to.be.within(0, performance.now() - startedAt + 1);
      });

      it('forgets no purge when it is full, and spares responses that are in use', async () => {
        const { journal } = await open();
        const worker = workerOf(journal);
        const [purged, inUse] = [await worker.fetched('/0'), (await worker.fetched('/hot'))()];
        for (let start = 0; start <= MAX_PURGES; start += 1000) {
          await journal.append(urls(...Array.from({ length: 1000 }, (_, index) => `/${start + index}`)));
          expect(await worker.allows(inUse)).to.equal(true);
        }
        for (const each of [worker, workerOf(journal)]) expect(await each.allows(purged())).to.equal(false);
      });
    });

  it('allows only what was just fetched while it cannot be read', async () => {
    const journal = new FileJournal({ dir: folder(), size: 0 });
    const { watch, clock, fetched, allows } = workerOf(journal);
    const old = (await fetched('/a'))();
    journal.read = () => Promise.reject(new Error('down'));
    const recent = (await fetched('/b'))();
    clock.advance(PURGE_DELAY - 1);
    expect([watch.allows(old), watch.allows(recent)]).to.deep.equal([false, true]);
    await watch.apply(urls('/b'), clock.now(), false);
    await nextTurn();
    delete journal.read;
    expect([await allows(old), await allows(recent)]).to.deep.equal([true, false]);
  });

  for (const [selection, message] of [
    [{ urls: ['example.com/a'] }, 'neither an http or https URL nor a path'],
    [{ urls: ['http://[/a'] }, 'neither'],
    [{ prefixes: [''] }, 'neither'],
    [{ prefixes: ['/news/*'] }, 'no wildcard'],
    [{ tags: ['a b'] }, 'not one tag'],
    [{ tags: Array(1001).fill('a') }, 'at most 1000'],
  ])
    it(`refuses ${JSON.stringify(selection).slice(0, 40)}`, () =>
      expect(() => purgeIdsOf(selection)).to.throw(message));
});
