// mod_ssl's client certificates.
import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, notice, simple, wholeNumber, type Directive } from './directive.ts';

const VERIFY = {
  none: 'none',
  off: 'none',
  optional: 'optional',
  require: 'require',
  on: 'require',
  optional_no_ca: 'optional-no-ca',
};
/** OpenSSL verifies no longer chain. */
const MAX_DEPTH = 100;

/** A virtual host inherits each of these from the main server on its own. */
function trustState(): {
  sslcacertificatefile?: string;
  sslcacertificatepath?: string;
  sslcarevocationfile?: string;
  sslcarevocationpath?: string;
  checksRevocation?: boolean;
} {
  return {};
}

function resolveTrust(section: Section, isRevocation: boolean): void {
  const state = { ...section.main.state(trustState), ...section.state(trustState) };
  const given = (...paths: (string | undefined)[]): string[] => paths.filter((path) => path !== undefined);
  if (!isRevocation)
    return section.set('tls.clientCa', given(state.sslcacertificatefile, state.sslcacertificatepath));
  const lists = given(state.sslcarevocationfile, state.sslcarevocationpath);
  section.set('tls.clientCrl', state.checksRevocation ? lists : []);
  if (state.checksRevocation && lists.length === 0)
    throw new UserError('needs SSLCARevocationFile or SSLCARevocationPath');
  if (state.checksRevocation === undefined) section.notice('no effect without SSLCARevocationCheck');
}

export const CLIENT_CERTIFICATES: Directive[] = [
  simple('SSLVerifyClient', 'clientCertificate.verify', 'authconfig', (word, section) => {
    const verify = VERIFY[choice(word, ...(Object.keys(VERIFY) as (keyof typeof VERIFY)[]))];
    if (verify !== 'none' && section.kind === 'rule' && !section.translation.allowed)
      section.notice('every client of the site is asked for a certificate, when it connects');
    return verify;
  }),
  simple('SSLVerifyDepth', 'clientCertificate.depth', 'authconfig', (word) =>
    Math.min(wholeNumber(word), MAX_DEPTH),
  ),
  {
    names: 'SSLRequireSSL',
    context: 'authconfig',
    count: [0, 0],
    note: '`requireTls`',
    read: (_, section) => section.set('requireTls', true),
  },
  {
    names: 'SSLCACertificateFile SSLCACertificatePath SSLCARevocationFile SSLCARevocationPath',
    context: 'server',
    note: '`tls.clientCa`, `tls.clientCrl`',
    read([path], section, name) {
      Object.assign(section.state(trustState), { [name]: section.path(path) });
      section.translation.defer(() => resolveTrust(section, name.includes('revocation')));
    },
  },
  {
    names: 'SSLCARevocationCheck',
    context: 'server',
    count: [1, 2],
    note: '`tls.clientCrl`. `leaf` is checked as `chain`, and `no_crl_for_cert_ok` gets a notice.',
    read([word, flag], section) {
      const mode = choice(word, 'none', 'leaf', 'chain');
      if (flag !== undefined) choice(flag, 'no_crl_for_cert_ok');
      if (mode === 'leaf' || (mode === 'chain' && flag !== undefined))
        section.notice('Node checks the whole chain, so every authority in it needs a revocation list');
      section.state(trustState).checksRevocation = mode !== 'none';
      section.translation.defer(() => resolveTrust(section, true));
    },
  },
  notice('SSLCADNRequestFile SSLCADNRequestPath', 'No effect: clients are told the names in `tls.clientCa`'),
  notice('SSLUserName', 'No effect: only a login names the user'),
];
