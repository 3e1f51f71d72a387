import { mock } from 'node:test';
import { expect } from 'chai';
import { Telemetry } from '@bellows/telemetry';
import { configWith } from '../../../test/support/in-process.ts';
import { entryOf } from './entry.ts';
import { variantKey } from './key.ts';
import { MemoryStore } from './memory-store.ts';
import { SourceVariants } from './source-variants.ts';
import { Tiers } from './tiers.ts';
import { VariantFinder } from './variant-finder.ts';

const BODY = Buffer.alloc(1000);

/** The memory tier has room for three entries, and holds the source's br variant. */
function finderWithBrotli() {
  const telemetry = new Telemetry();
  const [memory, disk] = [0, 1].map(() => new MemoryStore(6000, 6000, telemetry));
  const finder = new VariantFinder(
    configWith().compression,
    new Tiers(memory, disk, [], telemetry.metrics),
    () => {},
  );
  const content = new SourceVariants('a', 5000);
  memory.put(variantKey('a', 'br', 11), entryOf(BODY));
  content.setSize('br', BODY.length);
  return { finder, content, memory };
}

describe('finding a variant in memory', () => {
  afterEach(() => mock.restoreAll());

  it('settles for the one that it has when too many requests would search for a missing one', () => {
    const { finder, content } = finderWithBrotli();
    let now = 0;
    mock.method(performance, 'now', () => now);
    const searchesIn = (requests) =>
      Array.from({ length: requests }, () => finder.inMemory(content, [['br', 'gzip']])).filter(
        (found) => !found,
      ).length;
    expect(searchesIn(600)).to.equal(500);
    now += 1000;
    expect(searchesIn(600)).to.equal(10);
  });

  it('keeps an entry that is only ever replayed, and lets go of it once it is evicted', () => {
    const { finder, content, memory } = finderWithBrotli();
    const load = finder.loaderOf(content, [['br']], 'br');
    const addOther = (n) => memory.put(`other ${n}`, entryOf(BODY));
    for (let n = 0; n < 10; n++) {
      expect(load()).to.equal(BODY);
      addOther(n);
    }
    for (let n = 10; n < 20; n++) addOther(n);
    expect([load(), memory.usage().entries]).to.deep.equal([undefined, 3]);
  });
});
