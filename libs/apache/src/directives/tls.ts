// mod_ssl's versions and ciphers.
import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { CLIENT_CERTIFICATES } from './client-certificates.ts';
import { choice, isOn, notice, refused, simple, SOME, type Directive } from './directive.ts';

const VERSIONS = ['SSLv2', 'SSLv3', 'TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
const SUPPORTED = ['TLSv1.2', 'TLSv1.3'];
/** The commands of `SSLOpenSSLConfCmd` whose value is a setting as it stands. */
const COMMANDS = new Map(
  Object.entries({
    curves: 'tls.curves',
    groups: 'tls.curves',
    signaturealgorithms: 'tls.signatureAlgorithms',
    cipherstring: 'tls.ciphers',
    ciphersuites: 'tls.cipherSuites',
  }),
);

function versionsNamed(name: string): string[] {
  const named = VERSIONS.filter((version) => ['all', version.toLowerCase()].includes(name.toLowerCase()));
  if (named.length === 0) throw new UserError(`${JSON.stringify(name)} is not a version of TLS`);
  return named;
}

function readProtocols(words: string[], section: Section): void {
  let enabled: string[] = [];
  for (const word of words) {
    const named = versionsNamed(word.replace(/^[+-]/, ''));
    if (word.startsWith('-')) enabled = enabled.filter((version) => !named.includes(version));
    else if (word.startsWith('+')) enabled.push(...named);
    else {
      if (enabled.length > 0)
        section.notice('a version without + or - replaces those before it, as in Apache');
      enabled = named;
    }
  }
  if (words.some((word) => /^\+?(sslv[23]|tlsv1(\.1)?)$/i.test(word)))
    section.notice('versions before TLS 1.2 are never accepted');
  section.set(
    'tls.versions',
    SUPPORTED.filter((version) => enabled.includes(version)).map((version) => version.replace('TLSv', '')),
  );
}

/** A switch for a check that Bellows cannot make. */
function onlyOff(names: string, reason: string): Directive {
  return {
    names,
    context: 'server',
    count: [1, 2],
    note: 'Only `off`',
    read([word]) {
      if (word.toLowerCase() !== 'off') throw new UserError(reason);
    },
  };
}

export const TLS: Directive[] = [
  {
    names: 'SSLProtocol',
    context: 'server',
    count: SOME,
    note: '`tls.versions`. Never a version before TLS 1.2.',
    read: readProtocols,
  },
  {
    names: 'SSLCipherSuite',
    context: 'server',
    count: [1, 2],
    note: '`tls.ciphers`, or `tls.cipherSuites` for `TLSv1.3`. Not for a folder or a path.',
    read([first, second], section) {
      const isForSuites = second !== undefined && choice(first, 'ssl', 'tlsv1.3') === 'tlsv1.3';
      if (/^PROFILE=/.test(second ?? first))
        section.notice("Node does not follow the system's crypto policy, and uses its own ciphers");
      else if (isForSuites) section.set('tls.cipherSuites', second);
      // mod_ssl also removes the ciphers that lack authentication or encryption.
      else section.set('tls.ciphers', `${second ?? first}:!aNULL:!eNULL`);
    },
  },
  simple('SSLHonorCipherOrder', 'tls.honorCipherOrder', 'server', isOn),
  simple('SSLSessionTickets', 'tls.sessionTickets', 'server', isOn),
  {
    names: 'SSLOpenSSLConfCmd',
    context: 'server',
    count: [2, 2],
    note: '`Curves`, `Groups`, `SignatureAlgorithms`, `CipherString` and `Ciphersuites`. `DHParameters` and `ECDHParameters` get a notice; any other is refused.',
    read([command, value], section) {
      const key = COMMANDS.get(command.toLowerCase());
      if (key !== undefined) section.set(key, value);
      else if (/^(ec)?dhparameters$/i.test(command))
        section.notice('no effect: OpenSSL chooses parameters that suit the key, and Curves sets the curves');
      else throw new UserError(`Node cannot pass ${command} to OpenSSL`);
    },
  },
  ...CLIENT_CERTIFICATES,
  onlyOff('SSLOCSPEnable', 'Bellows asks no OCSP responder. Use SSLCARevocationFile'),
  onlyOff('SSLFIPS', 'FIPS mode is set for all of Node. Start it with --force-fips, and remove this line'),
  notice(
    'SSLSessionCache SSLSessionCacheTimeout SSLSessionTicketKeyFile',
    'No effect: sessions are resumed only by tickets, whose keys each worker makes itself',
  ),
  notice(
    'SSLRandomSeed SSLCryptoDevice SSLMutex SSLPassPhraseDialog',
    "No effect: TLS is Node's, and a key must have no passphrase",
  ),
  notice(
    'SSLCompression SSLInsecureRenegotiation SSLRenegBufferSize',
    'No effect: Bellows never compresses TLS records or starts a renegotiation',
  ),
  notice(
    'SSLUseStapling SSLStaplingCache SSLStaplingResponderTimeout SSLStaplingReturnResponderErrors SSLStaplingFakeTryLater SSLStaplingStandardCacheTimeout SSLStaplingErrorCacheTimeout SSLStaplingResponseMaxAge SSLStaplingResponseTimeSkew SSLStaplingForceURL SSLOCSPDefaultResponder SSLOCSPOverrideResponder SSLOCSPResponderTimeout SSLOCSPUseRequestNonce',
    'No effect: Bellows asks no OCSP responder, and staples no response',
  ),
  notice(
    'SSLStrictSNIVHostCheck SSLVHostSNIPolicy',
    "No effect: a client without SNI is let in, and a request gets 421 if its host's TLS settings are not those of its connection",
  ),
  refused('SSLRequire', 'Use Require expr'),
];
