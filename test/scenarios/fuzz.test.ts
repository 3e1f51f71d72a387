// Seeded noise for the parsers of outside text that have no property test beside them. FUZZ_RUNS makes it longer.
import { join } from 'node:path';
import { expect } from 'chai';
import { parseCredentials, readDigests, readGroups, readPasswords } from '@bellows/auth';
import { decode, negotiate } from '@bellows/codec';
import { catalog, entriesOf, loadConfig, nodeAt, parseRedisAddress, UserError } from '@bellows/config';
import { offerField, patternFor } from '@bellows/dictionary';
import { applyRanges } from '@bellows/http';
import { compileMatcher } from '@bellows/rules';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { CODINGS, decode as decodeWhole, encode, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { holds, OPTIONS, orRefused, soup } from '../support/fuzz.ts';
import { parseUnlessRefused } from '../support/target.ts';

const home = folder();

describe('any input', function () {
  this.timeout(60 * OPTIONS.numRuns);

  it('to Accept-Encoding chooses only what is offered and named', () => {
    holds(soup('gzip br * identity , ; q= 0 0.5 1 .'), (field) => {
      for (const coding of negotiate(field, ['br', 'gzip']).flat())
        expect(field).to.match(new RegExp(`${coding}|\\*`, 'i'));
    });
  });

  it('to Range gives bytes that are where it says', () => {
    const source = text(100);
    holds(soup('0 5 99 100 99999999999999999999 - - , e'), (range) => {
      const { status, headers, body } = applyRanges(
        { method: 'GET', headers: { range: `bytes=${range}` } },
        { status: 200, headers: {}, body: source },
        true,
        16,
      );
      const [, first, last] = /^bytes (\d+)-(\d+)\/100$/.exec(headers['content-range']) ?? [];
      expect(status).to.be.oneOf([200, 206, 416]);
      if (first)
        expect([body, body.length]).to.deep.equal([
          source.subarray(Number(first), Number(last) + 1),
          last - first + 1,
        ]);
    });
  });

  it('as a path gets a dictionary pattern that matches it, and rules that do not throw', () => {
    holds(soup('/ a - . 1.2 abcdef12 AbCd_f-1 ( ) * + : { } [ ] %20 js ! ^'), (path) => {
      const url = new URL(`https://a.test/x${path}`);
      const target = parseUnlessRefused(url.pathname);
      if (!target) return;
      const pattern = new URLPattern(
        JSON.parse(offerField(patternFor(target.escaped)).slice('match='.length)),
        url.origin,
      );
      expect([pattern.test(url.origin + target.escaped), pattern.hasRegExpGroups]).to.deep.equal([
        true,
        false,
      ]);
      expect(compileMatcher({ path: target.path })({ path: target.path })).to.equal(true);
    });
  });

  it('as Digest credentials is a map or nothing, and keeps a quoted value whole', () => {
    holds(soup('a b = " \\ , x="1"'), fc.string(), (noise, value) => {
      expect(parseCredentials(`Digest ${noise}`) ?? new Map()).to.be.instanceOf(Map);
      expect(parseCredentials(`Digest a="${value.replace(/["\\]/g, '\\$&')}", b=c`).get('a')).to.equal(value);
    });
  });

  it('as a Redis URL never shows its password', () => {
    holds(soup('@ : / , h 1 %2 [::1] ? #'), soup('h : 1 / , m @'), (password, rest) => {
      let shown;
      try {
        shown = parseRedisAddress(`redis://u:SECRET${password}SECRET@${rest}`).shown;
      } catch (error) {
        expect(error).to.be.instanceOf(UserError);
        shown = error.message;
      }
      expect(shown).not.to.include('SECRET');
    });
  });

  it('as a user file is read or refused', () => {
    holds(soup('a : \n \r # " 0123456789abcdef0123456789abcdef'), (content) => {
      write(home, { users: content });
      for (const read of [readPasswords, readDigests, readGroups])
        expect(orRefused(() => read(join(home, 'users'))) ?? new Map()).to.be.instanceOf(Map);
    });
  });

  it('as a setting is read or refused @slow', () => {
    const inLists = ['rules', 'routes', 'sites', 'headers', 'variables', 'redirects'].flatMap((name) =>
      entriesOf(nodeAt([name, '0']), [name, '0']),
    );
    const word = fc.oneof(
      fc.constantFrom(null, true, 0, -1, 1e99, '', 'off', '/', '5s', '1MB', '(', 'http://a', 'all'),
      soup('1 . k B s / * ! ~ % = ,'),
    );
    const key = fc.constantFrom(
      'all',
      'not',
      'header',
      'matches',
      'users',
      'url',
      'body',
      'rate',
      'burst',
      'status',
      '__proto__',
      'constructor',
      'a/b',
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        word,
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(key, tie('value'), { maxKeys: 2 }),
      ),
    }));
    holds(fc.constantFrom(...catalog, ...inLists), value, ({ key: dotted }, given) => {
      write(home, {
        'b.yaml': stringify(
          dotted.split('.').reduceRight((inner, name) => (name === '0' ? [inner] : { [name]: inner }), given),
        ),
      });
      expect(orRefused(() => loadConfig({ file: join(home, 'b.yaml'), env: {} }).config.port) ?? 0).to.be.a(
        'number',
      );
    });
  });

  it('as an encoded body, cut, changed and split anywhere, is refused or agrees with zlib', async () => {
    const source = text(3000);
    const check = async (coding, cut, at, byte, split) => {
      const bytes = Buffer.from(encode(source, coding).subarray(0, cut ? -cut : undefined));
      if (byte) bytes[at % bytes.length] ^= byte;
      const decoded = await Array.fromAsync(
        decode([bytes.subarray(0, split), bytes.subarray(split)], coding),
      ).then(Buffer.concat, () => undefined);
      if (!byte) expect(decoded).to.deep.equal(cut ? undefined : source);
      else if (decoded) expect(decoded).to.deep.equal(decodeWhole(bytes, coding));
    };
    const sometimes = (most) => fc.oneof(fc.constant(0), fc.nat(most));
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...CODINGS),
        sometimes(30),
        fc.nat(),
        sometimes(255),
        fc.integer({ min: 1, max: 40 }),
        check,
      ),
      OPTIONS,
    );
  });
});
