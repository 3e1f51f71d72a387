import { expect } from 'chai';
import fc from 'fast-check';
import { parseUnlessRefused } from '../../../test/support/target.ts';
import { formatTarget, parseTarget } from './target.ts';

const pieces = [
  '/',
  '/',
  '.',
  '..',
  '%2e',
  '%2F',
  '%5c',
  '\\',
  '%',
  '%25',
  '%00',
  'a',
  'é',
  '%C3%A9',
  '?',
  '%3f',
  '#',
  ' ',
];
const targets = fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((parts) => `/${parts.join('')}`);

describe('the request target', () => {
  it('is refused, or is a path that cannot escape the root', () => {
    fc.assert(
      fc.property(targets, (target) => {
        const parsed = parseUnlessRefused(target);
        if (!parsed) return;
        expect(parsed.path)
          .to.match(/^\//)
          .and.not.match(/\/\/|\/\.\.?(\/|$)|[/\\]\.\.(\\|$)|\0/);
        if (!parsed.notAFile) expect(parsed.path).not.to.include('\\');
      }),
      { seed: 1, numRuns: 5000 },
    );
  });

  it('keeps every byte for an upstream, and resolves dot segments as a URL parser does', () => {
    fc.assert(
      fc.property(targets, (target) => {
        const parsed = parseUnlessRefused(target);
        // A URL parser escapes or converts these.
        if (!parsed || /[\\é ]/.test(target)) return;
        expect(parsed.sent).to.equal(new URL(`http://a${target}`).pathname);
      }),
      { seed: 3, numRuns: 5000 },
    );
  });

  it('names the same path after it is written out and read again', () => {
    fc.assert(
      fc.property(targets, (target) => {
        const parsed = parseUnlessRefused(target);
        if (!parsed) return;
        const written = formatTarget(parsed);
        expect(written).to.match(/^\/(?!\/)[!-~]*$/);
        expect(parseTarget(written).path).to.equal(parsed.path);
      }),
      { seed: 2, numRuns: 5000 },
    );
  });
});
