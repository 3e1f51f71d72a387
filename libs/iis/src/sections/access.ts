// Who may have access. Bellows has no Windows accounts and no ASP.NET logins, so every client is IIS's anonymous user.
import type { Tree } from '@bellows/config';
import { wordsOf, type Element, type Section } from '../element.ts';
import type { Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';
import { admissionOf } from './addresses.ts';

const NO_LOGIN =
  'Bellows cannot check Windows or ASP.NET logins, so what needs one gets 403. Import the file, and set "auth" and "require"';
const SSL_FLAGS = ['none', 'ssl', 'ssl128', 'sslnegotiatecert', 'sslrequirecert', 'sslmapcert'];

const verbsOf = ({ values }: Element): string[] =>
  wordsOf(values.verbs?.toUpperCase()).filter((verb) => verb !== '*');
const denies = ({ name, values }: Element): boolean => name === 'deny' || values.accessType === 'Deny';

function coversAnonymous(rule: Element, verb: string): boolean {
  const verbs = verbsOf(rule);
  const isForUser = wordsOf(rule.values.users).some((user) => user === '*' || user === '?');
  return isForUser && (verbs.length === 0 || verbs.includes(verb));
}

function checkRule(rule: Element, translation: Translation): void {
  const [users, roles] = [wordsOf(rule.values.users), wordsOf(rule.values.roles)];
  if (users.length + roles.length === 0) translation.problem(rule, 'it needs users or roles');
  else if (rule.name === 'add' && rule.values.accessType === undefined)
    translation.problem(rule, 'it needs an accessType');
  else if (roles.length > 0 || users.some((user) => user !== '*' && (user !== '?' || denies(rule))))
    translation.notice(rule, NO_LOGIN);
}

/** The element that turns anonymous access off. A file that only turns a login on relies on the server to do that. */
function loginIn(authentication: Section): Element | undefined {
  const anonymous = authentication.child('anonymousAuthentication');
  if (anonymous.flag('enabled') !== undefined)
    return anonymous.flag('enabled') ? undefined : anonymous.last('enabled');
  const schemes = authentication.elements.flatMap(({ children }) =>
    children.map(({ name }) => authentication.child(name)),
  );
  return schemes.find((scheme) => scheme.flag('enabled'))?.last('enabled');
}

function requirementOf({ server, aspNet }: Scope, translation: Translation): unknown {
  const keyOf = ({ values }: Element): string =>
    JSON.stringify([values.users, values.roles, values.verbs].map(wordsOf));
  // In IIS's own rules any denial wins. In ASP.NET's the first match does, and inner levels come first.
  const own = server.child('security/authorization').entries(keyOf);
  const ordered = aspNet
    .child('authorization')
    .elements.toReversed()
    .flatMap(({ children }) => children);
  for (const rule of [...own, ...ordered]) checkRule(rule, translation);
  const login = loginIn(server.child('security/authentication'));
  if (login) translation.notice(login, NO_LOGIN);
  if (login || server.child('serverRuntime').flag('enabled') === false) return 'none';

  function allows(verb: string): boolean {
    const matching = own.filter((rule) => coversAnonymous(rule, verb));
    const first = ordered.find((rule) => coversAnonymous(rule, verb));
    return matching.length > 0 && !matching.some(denies) && !(first && denies(first));
  }
  const allowsOthers = allows('');
  const methods = [...new Set([...own, ...ordered].flatMap(verbsOf))].filter(
    (verb) => allows(verb) !== allowsOthers,
  );
  if (methods.length === 0) return allowsOthers ? 'all' : 'none';
  return allowsOthers ? { not: { methods } } : { methods };
}

function tlsOf(access: Section, translation: Translation): Tree {
  const element = access.last('sslFlags');
  if (!element) return {};
  const flags = wordsOf(element.values.sslFlags?.toLowerCase());
  const unknown = flags.find((flag) => !SSL_FLAGS.includes(flag));
  if (unknown !== undefined)
    translation.problem(
      element,
      `the flag ${JSON.stringify(unknown)} is not understood, and it may restrict access`,
    );
  if (!flags.includes('sslrequirecert'))
    return { requireTls: flags.includes('ssl') || flags.includes('ssl128') };
  translation.notice(
    element,
    'the file does not name the authorities of client certificates, so what needs one gets 403. Import it, and set "tls.clientCa", "clientCertificate" and "require"',
  );
  return { requireTls: true, require: 'none' };
}

function checkRateLimits(limits: Section, translation: Translation): void {
  for (const limit of [limits.child('denyByConcurrentRequests'), limits.child('denyByRequestRate')])
    if (limit.flag('enabled') && !limits.flag('enableLoggingOnlyMode'))
      translation.problem(
        limit.last('enabled') as Element,
        'limits by client are not supported, and they restrict access. Remove it',
      );
}

export function accessOf(scope: Scope, translation: Translation): Tree {
  const security = scope.server.child('security');
  checkRateLimits(security.child('dynamicIpSecurity'), translation);
  return {
    require: requirementOf(scope, translation),
    admit: admissionOf(security.child('ipSecurity'), translation),
    ...tlsOf(security.child('access'), translation),
  };
}
