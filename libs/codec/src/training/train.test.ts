import { expect } from 'chai';
import { noise, seeded, text } from '../../../../test/support/data.ts';
import { designedPage } from '../../../../test/support/dictionaries.ts';
import { excerptOf, SAMPLE } from './sample.ts';
import { chooseSegments } from './segments.ts';
import { train } from './train.ts';

const TASK = { current: undefined, preset: { coding: 'zstd', level: 5 }, maxSize: 65_536, sizedFor: 14 };

describe('the dictionary trainer', () => {
  it('takes no run of 16 bytes that fewer than three pages have, and stays within its size', () => {
    const random = seeded('segments');
    for (let run = 0; run < 30; run++) {
      const parts = Array.from({ length: 12 }, (_, n) => noise(1 + random.below(300), `${run} ${n}`));
      const pages = Array.from({ length: 6 }, () => Buffer.concat(parts.filter(() => random.chance(0.4))));
      const [all, size] = [Buffer.concat(pages), 100 + random.below(2000)];
      const segments = chooseSegments(
        all,
        pages.map(({ length }) => length),
        size,
      );
      expect(segments.reduce((sum, { start, end }) => sum + end - start, 0)).to.be.within(16, size);
      for (const { start, end } of segments)
        for (let at = start; at + 16 <= end; at++)
          expect(pages.filter((page) => page.includes(all.subarray(at, at + 16))).length).to.be.at.least(3);
    }
  });

  it('keeps to the largest size that is allowed', () => {
    const pages = Array.from({ length: 8 }, (_, n) => Buffer.from(designedPage(`${n}`)));
    expect(train({ ...TASK, pages }).chosen.dictionary.length).to.be.within(3000, 4000);
    expect(train({ ...TASK, pages, maxSize: 1024 }).chosen.dictionary.length).to.be.within(900, 1024);
  });

  it('builds nothing from empty, uniform or random pages', () => {
    for (const page of [() => Buffer.alloc(0), () => Buffer.alloc(20_000, 'a'), (n) => noise(5000, n)])
      expect(train({ ...TASK, pages: Array.from({ length: 8 }, (_, n) => page(n)) }).verdict).to.equal(
        'unprofitable',
      );
  });

  it('reads the start and the end of a large page', () => {
    const page = text(200_000);
    const excerpt = excerptOf(page);
    expect([excerpt.length, excerpt.subarray(0, 99), excerpt.subarray(-99)]).to.deep.equal([
      SAMPLE.pageBytes,
      page.subarray(0, 99),
      page.subarray(-99),
    ]);
  });
});
