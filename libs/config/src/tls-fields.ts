// The kinds of value in the `tls` settings. OpenSSL itself checks its lists.
import { createSecureContext, getCiphers, type SecureContextOptions } from 'node:tls';
import { list, oneOf, text, type Kind } from './fields.ts';
import { UserError } from './user-error.ts';

export const tlsVersions: Kind<('1.2' | '1.3')[]> = {
  schema: { type: ['array', 'string', 'number'], items: { enum: ['1.2', '1.3', 1.2, 1.3] } },
  read(value) {
    const versions = list(oneOf('1.2', '1.3')).read(value);
    if (versions.length === 0) throw new UserError('leaves neither TLS 1.2 nor TLS 1.3');
    return versions;
  },
};

function openSslList(option: keyof SecureContextOptions, problem: string): Kind<string> {
  return {
    schema: text.schema,
    read(value) {
      const given = text.read(value);
      try {
        createSecureContext({ [option]: given, ca: [] });
      } catch {
        throw new UserError(`${JSON.stringify(given)} ${problem}`);
      }
      return given;
    },
  };
}

export const curveList = openSslList('ecdhCurve', 'is not a list of groups that OpenSSL has');
export const signatureList = openSslList('sigalgs', 'is not a list of algorithms that OpenSSL has');

const ciphers = openSslList('ciphers', 'selects no cipher that OpenSSL has for TLS 1.2');

/** OpenSSL ignores the suites of TLS 1.3 in this list. Node would act on them, so they are left out. */
export const cipherList: Kind<string> = {
  schema: text.schema,
  read(value) {
    const names = text.read(value).split(/[:, ]+/);
    const kept = names.filter((name) => name !== '' && !/^!?TLS_/.test(name));
    if (kept.length === 0) throw new UserError('names no cipher for TLS 1.2. Those of TLS 1.3 are set apart');
    return ciphers.read(kept.join(':'));
  },
};

export const suiteList: Kind<string> = {
  schema: text.schema,
  read(value) {
    const names = text.read(value).toUpperCase().split(':');
    const unknown = names.find(
      (name) => !name.startsWith('TLS_') || !getCiphers().includes(name.toLowerCase()),
    );
    if (unknown !== undefined)
      throw new UserError(`${JSON.stringify(unknown)} is not a cipher suite of TLS 1.3`);
    return names.join(':');
  },
};
