import { expect } from 'chai';
import { htpasswd } from '../../../test/support/logins.ts';
import run from './password-thread.ts';
import { KNOWN_HASH } from './user-files.ts';

describe('password hashes', () => {
  const passwords = ['a', 'pä:ss', ...[31, 32, 33, 64, 65].map((length) => 'xy'.repeat(40).slice(0, length))];

  for (const kind of ['B', 'm', 's', '2', '5', 'd', '5r1234']) {
    it(`of htpasswd -${kind} accept the right password and no other`, () => {
      for (const text of passwords) {
        const hash = htpasswd('ada', text, kind).trim().slice('ada:'.length);
        const password = Buffer.from(text).toString('latin1');
        expect(hash).to.match(KNOWN_HASH);
        expect([run({ password, hash }), run({ password: `!${password}`, hash })], text).to.deep.equal([
          true,
          false,
        ]);
      }
    });
  }
});
