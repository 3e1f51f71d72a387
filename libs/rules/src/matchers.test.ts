import { expect } from 'chai';
import { compileMatcher } from './matchers.ts';

describe("a rule's wildcards", () => {
  const CASES = [
    ['/w/**/*.txt', ['/w/x.txt', '/w/a/b/x.txt'], ['/w/x.md', '/wx.txt']],
    ['/assets/**', ['/assets/', '/assets/a/b'], ['/asset']],
    ['/*.{sql,bak}', ['/db.sql', '/db.bak'], ['/a/db.sql', '/db.txt']],
    ['/v[12]/[id]', ['/v1/d', '/v[12]/[id]/x'], ['/v3/d']],
    ['/[z-a]', ['/[z-a]'], ['/z']],
  ];
  for (const [glob, matched, others] of CASES) {
    it(`in ${glob} match the expected paths and no others`, () => {
      expect(
        [...matched, ...others].filter((path) => compileMatcher({ path: glob })({ path })),
      ).to.deep.equal(matched);
    });
  }
});
