import { expect } from 'chai';
import { offerField, patternFor } from './match.ts';

describe('the match pattern', () => {
  const PATTERNS = {
    '/assets/index-B7x_Qz-9.js': '/assets/index-*.js',
    '/assets/my-page--aB3_x9Z.css': '/assets/my-page-*.css',
    '/out/chunk-ABCD2345.js.map': '/out/chunk-*.js.map',
    '/js/main.3f2a9c1d.chunk.js': '/js/main.*.chunk.js',
    '/_next/static/chunks/app/%5Bid%5D/page-0123456789abcdef.js':
      '/_next/static/chunks/app/%5Bid%5D/page-*.js',
    '/_next/static/Xy3_kLmN0pQrStUvWx-Yz/_buildManifest.js': '/_next/static/*/_buildManifest.js',
    '/lib/vue@3.4.38/vue.js': '/lib/vue@*/vue.js',
    '/jquery-3.7.1.min.js': '/jquery-*.min.js',
    '/app-settings.js': '/app-settings.js',
    '/(shop)/a+b:c*-1.2.js': '/\\(shop\\)/a\\+b*c\\*-*.js',
  };
  for (const [path, pattern] of Object.entries(PATTERNS)) {
    it(`of ${path} is ${pattern}, and matches it`, () => {
      expect(patternFor(path)).to.equal(pattern);
      const parsed = new URLPattern(
        JSON.parse(offerField(pattern).slice('match='.length)),
        `https://a.test${path}`,
      );
      expect([parsed.test(`https://a.test${path}?v=2`), parsed.hasRegExpGroups]).to.deep.equal([true, false]);
    });
  }
});
