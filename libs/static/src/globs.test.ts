import { expect } from 'chai';
import { createGlobFilter } from './globs.ts';

describe('globs', () => {
  const paths = ['/a.js', '/assets/b.js', '/assets/deep/c.css', '/other/assets/d.js'];
  for (const [globs, matched] of [
    [['*.js'], ['/a.js', '/assets/b.js', '/other/assets/d.js']],
    [['/*.js'], ['/a.js']],
    [['assets/**'], ['/assets/b.js', '/assets/deep/c.css']],
    [['/assets/', '!*.css'], ['/assets/b.js']],
    [[], []],
  ]) {
    it(`reads ${JSON.stringify(globs)} as .gitignore would`, () => {
      expect(paths.filter(createGlobFilter(globs))).to.deep.equal(matched);
    });
  }
});
