import { expect } from 'chai';
import { CODINGS } from '@bellows/config';
import fc from 'fast-check';
import { negotiate } from './negotiate.ts';

describe('negotiation', () => {
  it('offers exactly the codings with a q-value above zero, highest first, and never deflate beside gzip', () => {
    const weights = fc.dictionary(fc.constantFrom(...CODINGS), fc.constantFrom(0, 0.001, 0.5, 1));
    fc.assert(
      fc.property(weights, (given) => {
        const field = Object.entries(given)
          .map(([coding, q]) => `${coding.toUpperCase()} ; Q=${q}`)
          .join(' ,');
        const groups = negotiate(field, CODINGS);
        expect(groups.flat()).to.have.members(
          CODINGS.filter(
            (coding) => given[coding] > 0 && !(coding === 'deflate' && given.gzip === given.deflate),
          ),
        );
        const order = groups.map((group) => [...new Set(group.map((coding) => given[coding]))]);
        expect(order).to.deep.equal([...new Set(order.flat())].sort((a, b) => b - a).map((q) => [q]));
      }),
      { seed: 1 },
    );
  });

  it('leaves out a malformed element, and keeps the rest', () => {
    expect(negotiate('br;q=high, , gzip, zstd;level=3', CODINGS)).to.deep.equal([['gzip']]);
  });
});
