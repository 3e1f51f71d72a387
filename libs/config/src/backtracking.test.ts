import { expect } from 'chai';
import { safeLengthOf } from './backtracking.ts';
import { Pattern } from './pattern.ts';

describe('the length up to which a pattern needs no time limit', () => {
  it('is none for a repeated choice', () => {
    for (const source of [
      '(a+)+$',
      '(a|aa)*b',
      '^(?:\\w+\\s?){1,30}$',
      '(.*,){12}x',
      '((a?))+b',
      'a?'.repeat(30),
    ])
      expect(safeLengthOf(source), source).to.equal(-1);
  });

  it('covers ordinary paths for ordinary rules', () => {
    for (const source of [
      '^index\\.php$',
      '^(.*)\\.(css|js|png|jpe?g)$',
      '^([^/]+)/([^/]+)/(.*)$',
      '(?:^|/)[(+*]\\.git',
    ])
      expect(safeLengthOf(source), source).to.be.above(200);
  });

  it('falls with each repeat that may match the same text', () => {
    const lengths = [1, 2, 4, 8].map((count) => safeLengthOf(`${'.*'.repeat(count)}x`));
    expect(lengths).to.deep.equal(lengths.toSorted((a, b) => b - a));
    expect(lengths.at(-1)).to.be.below(20);
  });
});

describe('a pattern for bytes', () => {
  it('does not take a part of a character for a space', () => {
    const bytes = Buffer.from('à').toString('latin1');
    for (const source of ['^\\S+$', '^[^\\s]+$', '^[\\S]+$'])
      expect(Pattern.forBytes(source).exec(bytes), source).not.to.equal(null);
    expect(Pattern.forBytes('[\\s-_]').exec('A')).to.equal(null);
  });
});
