import { expect } from 'chai';
import { MemoryStore } from '@bellows/cache';
import { sha256 } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import { BodyCache } from './body-cache.ts';

/** The area for bodies seen once is a sixteenth of this, which is room for six of `SIZE`. */
const BUDGET = 160_000;
const SIZE = 3000;
const OUTPUT = { coding: 'gzip', level: 6, body: Buffer.from('compressed') };

describe('the body cache', () => {
  let memory, bodies;
  const see = (hash, scope = '') => bodies.record(scope, hash, SIZE);
  const seeOthers = (count) => Array.from({ length: count }, (_, n) => see(`other ${n}`));
  beforeEach(() => (bodies = new BodyCache((memory = new MemoryStore(BUDGET, BUDGET, new Telemetry())))));

  it('counts identical bodies, in each scope apart', () => {
    expect([
      see('a').count,
      see('a').count,
      see('b').count,
      see('a', 'other').count,
      see('a').count,
    ]).to.deep.equal([1, 2, 1, 1, 3]);
  });

  it('gives each body its own hash, even in a reused buffer or at the length of a repeated body', () => {
    const buffer = Buffer.alloc(SIZE, 'a');
    for (let round = 0; round < 3; round++) {
      for (let count = 0; count < 40; count++) {
        expect(bodies.hashOf('', buffer)).to.equal(sha256(buffer));
        see(sha256(buffer));
      }
      buffer[SIZE - 1]++;
    }
  });

  it('keeps no first outputs during a long run of new bodies, until one repeats', () => {
    const firstOutputOf = (seenBody) => (bodies.store(seenBody, OUTPUT), seenBody.first);
    seeOthers(300);
    expect(firstOutputOf(see('a'))).to.equal(undefined);
    see('a');
    expect(firstOutputOf(see('b'))).to.equal(OUTPUT);
  });

  it('moves an output into the memory tier only when its body is seen again', () => {
    bodies.store(see('a'), OUTPUT);
    expect(memory.usage().entries).to.equal(0);
    expect(bodies.find(see('a'), 'gzip', 6).body).to.equal(OUTPUT.body);
    expect(memory.usage().entries).to.equal(1);
  });

  it('finds an output only by its own coding and level', () => {
    see('a');
    const seen = see('a');
    bodies.store(seen, OUTPUT);
    const found = [
      ['gzip', 6],
      ['gzip', 3],
      ['deflate', 6],
    ].map((preset) => bodies.find(seen, ...preset)?.body);
    expect(found).to.deep.equal([OUTPUT.body, undefined, undefined]);
  });

  it('remembers a body seen once while its area has room', () => {
    see('a');
    seeOthers(5);
    expect(see('a').count).to.equal(2);
  });

  it('forgets a body seen once when its area is full', () => {
    see('a');
    seeOthers(6);
    expect(see('a').count).to.equal(1);
  });

  it('keeps a repeated body and its output through any number of bodies seen once', () => {
    bodies.store(see('a'), OUTPUT);
    see('a');
    for (const other of seeOthers(1000)) bodies.store(other, { ...OUTPUT, body: Buffer.alloc(1000) });
    const seen = see('a');
    expect([seen.count, bodies.find(seen, 'gzip', 6).body]).to.deep.equal([3, OUTPUT.body]);
  });
});
