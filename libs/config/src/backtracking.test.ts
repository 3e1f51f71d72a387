import { mock } from 'node:test';
import { expect } from 'chai';
import fc from 'fast-check';
import { anchorLeadingWildcards, safeLengthOf } from './backtracking.ts';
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

describe('a pattern that starts with a wildcard', () => {
  it('is anchored in each branch where that changes nothing', () => {
    expect(anchorLeadingWildcards('((.*)a|(?:.+?)b|c.*)|.*d')).to.equal('((^.*)a|(?:^.+?)b|c.*)|^.*d');
    for (const source of [
      '(.*a)+',
      '(?!.*a)b',
      '(.*)a\\1',
      '[.]*a',
      '\\.*a',
      '.?a',
      '(?-s:a|.*b)',
      'a(.*b|.*c)',
    ])
      expect(anchorLeadingWildcards(source)).to.equal(source);
  });

  it('finds what the pattern as written finds', () => {
    const { choice } = fc.letrec((tie) => {
      const group = fc.tuple(
        fc.constantFrom('(', '(?:'),
        tie('choice'),
        fc.constantFrom(')', ')', ')?', '){2}'),
      );
      const assertion = fc.tuple(
        fc.constantFrom('(?=', '(?!', '(?<=', '(?<!'),
        tie('choice'),
        fc.constant(')'),
      );
      const item = fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom('.*', '.*', '.+', '.*?', '.', 'a', 'b', '\\b', '$', '\\1').map((each) => [each]),
        group,
        assertion,
      );
      const branch = fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.flat().join(''));
      return {
        choice: fc.array(branch, { minLength: 1, maxLength: 2 }).map((branches) => branches.join('|')),
      };
    });
    const text = fc.string({ unit: fc.constantFrom('a', 'b', '\n'), maxLength: 6 });
    fc.assert(
      fc.property(choice, text, (source, subject) => {
        const found = (pattern) => [...(new RegExp(pattern, 'sd').exec(subject)?.indices ?? [])];
        expect(found(anchorLeadingWildcards(source))).to.deep.equal(found(source));
      }),
      { seed: 1, numRuns: 5000 },
    );
  });
});

describe('a pattern that has run out of time', () => {
  afterEach(() => mock.restoreAll());

  it('has less time for five seconds, however often it runs out meanwhile', () => {
    const [pattern, text] = [new Pattern('^(a+)+$'), `${'a'.repeat(60)}b`];
    for (const [now, limit] of [
      [0, 50],
      [1, 5],
      [4999, 5],
      [5000, 50],
      [5001, 5],
    ]) {
      mock.method(performance, 'now', () => now);
      expect(() => pattern.exec(text)).to.throw(`ran for more than ${limit} ms`);
    }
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
