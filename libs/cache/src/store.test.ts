// The contract of a tier, run against every store.
import { expect } from 'chai';
import { parseRedisAddress } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import { noise } from '../../../test/support/data.ts';
import { folder } from '../../../test/support/folder.ts';
import { startRedis, stopRedis } from '../../../test/support/redis.ts';
import { DiskStore } from './disk/disk-store.ts';
import { entryOf, NO_GAIN } from './entry.ts';
import { variantKey } from './key.ts';
import { MemoryStore } from './memory-store.ts';
import { connectStore } from './redis/connect.ts';

/** Room for three entries of `SIZE`, whatever each tier adds to them. */
const BUDGET = 70_000;
const SIZE = 20_000;
const key = (name) => variantKey(sha256(name), 'br', 11);
const entry = (name, size = SIZE) => entryOf(noise(size, name));

const STORES = {
  memory: () => new MemoryStore(BUDGET, BUDGET, new Telemetry()),
  disk: () => new DiskStore({ dir: folder(), size: BUDGET, memoryEntry: BUDGET }, new Telemetry()),
  async redis() {
    const settings = { prefix: 'test', size: BUDGET, entry: 2 * BUDGET, backgroundTimeout: 5000 };
    const store = connectStore(settings, parseRedisAddress((await startRedis()).url), 5000, new Telemetry());
    await store.whenUp(5000);
    return store;
  },
};

for (const [tier, create] of Object.entries(STORES)) {
  describe(`the ${tier} tier`, () => {
    let store;
    const put = async (...names) => {
      for (const name of names) expect(await store.put(key(name), entry(name))).to.equal('stored');
    };
    const expectHeld = async (...names) =>
      expect(await Array.fromAsync(store.keys())).to.have.members(names.map(key));
    beforeEach(async () => (store = await create()));
    afterEach(() => {
      store.connection?.close();
      return stopRedis();
    });

    it('returns what was put, and nothing else', async () => {
      await put('a');
      expect(await store.get(key('a'))).to.deep.equal(entry('a'));
      expect(await store.get(key('b'))).to.equal(undefined);
    });

    it('tells "no gain" from absent', async () => {
      await put('a');
      await store.put(key('b'), entryOf(NO_GAIN));
      expect(await store.sizes(['a', 'b', 'c'].map(key))).to.deep.equal([SIZE, 0, undefined]);
      expect((await store.get(key('b'))).size).to.equal(0);
    });

    it('counts an entry once, and gives its bytes back on delete', async () => {
      await put('a', 'a');
      const { entries, bytes, budget } = await store.usage();
      expect([entries, budget]).to.deep.equal([1, BUDGET]);
      expect(bytes).to.be.within(SIZE, SIZE + 4096);
      await store.delete(key('a'));
      await store.delete(key('a'));
      expect(await store.usage()).to.include({ entries: 0, bytes: 0 });
    });

    it('evicts the least recently used, counting reads and touches as use', async () => {
      await put('a', 'b', 'c');
      await store.get(key('a'));
      await put('d');
      await expectHeld('a', 'c', 'd');
      await store.touch([key('c'), key('never stored')]);
      await put('e');
      await expectHeld('c', 'd', 'e');
    });

    it('refuses what can never fit, and evicts nothing for it', async () => {
      await put('a');
      expect(await store.put(key('huge'), entry('huge', BUDGET + 1))).to.equal('too-large');
      await expectHeld('a');
    });

    it('holds its budget under simultaneous writes', async () => {
      await Promise.all(Array.from({ length: 30 }, (_, n) => store.put(key(`${n}`), entry(n))));
      const held = await store.sizes(await Array.fromAsync(store.keys()));
      expect(held).to.have.length.within(1, 3);
      expect(await store.usage()).to.include({ entries: held.length });
    });
  });
}
