import { expect } from 'chai';
import { fileKey, parseRecord, purgeableOf, refreshInterval } from './record.ts';

describe('format 1 of retained records', () => {
  const stored = (version) =>
    Buffer.from(
      `{"version":${version},"path":"/assets/é.js","hash":"ab","size":3,"stamp":{"size":3},"isGuarded":false,"seenAt":9,"position":{"epoch":"e","stamp":4}}`,
    );

  it("keeps a file's key, so that nodes of other releases find it", () => {
    expect(fileKey('', '/a.js')).to.equal(
      '312f8a2289d45855bf0a651b63cf2bcf7abc03e3b684da00045792e8208c3702-retained',
    );
  });

  it('is read with the position that purges are compared with, and any other version is a miss', () => {
    expect(purgeableOf(parseRecord(stored(1)))).to.deep.include({
      position: { epoch: 'e', stamp: 4 },
      fields: { requestedAt: 9 },
    });
    expect([parseRecord(stored(2)), parseRecord(Buffer.from('{'))]).to.deep.equal([undefined, undefined]);
  });

  it('is renewed at a twentieth of its time, within bounds', () => {
    expect([1000, 60_000, 7 * 86_400_000].map(refreshInterval)).to.deep.equal([250, 3000, 600_000]);
  });
});
