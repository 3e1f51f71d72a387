// mod_ssl.
import { choice, notice, refused, type Directive } from './directive.ts';

export const TLS: Directive[] = [
  notice(
    'SSLProtocol SSLCipherSuite SSLHonorCipherOrder SSLCompression SSLSessionCache SSLSessionCacheTimeout SSLSessionTickets SSLRandomSeed SSLPassPhraseDialog SSLUseStapling SSLStaplingCache',
    "No effect: TLS is Node's, from version 1.2",
  ),
  { names: 'SSLVerifyClient', note: 'Only `none`', read: ([word]) => void choice(word, 'none') },
  refused('SSLCertificateChainFile', 'Append the chain to the SSLCertificateFile'),
  refused('SSLRequireSSL SSLRequire', `Use Require expr "%{HTTPS} == 'on'"`),
];
