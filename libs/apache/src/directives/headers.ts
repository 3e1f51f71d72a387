// mod_headers, mod_setenvif, mod_env and mod_expires.
import {
  FRAMING,
  translateRegex,
  translateReplacement,
  UserError,
  type Comparison,
  type Condition,
} from '@bellows/config';
import type { Section } from '../section.ts';
import { translateExpression, translateInterpolation } from '../syntax/expression.ts';
import { choice, isOn, simple, SOME, TWO_OR_MORE, wholeNumber, type Directive } from './directive.ts';

const ACTIONS = {
  set: 'set',
  append: 'append',
  add: 'add',
  merge: 'merge',
  setifempty: 'setIfEmpty',
  unset: 'unset',
  echo: 'echo',
  edit: 'edit',
  'edit*': 'editAll',
};
const ATTRIBUTES = new Map<string, Comparison['request']>(
  Object.entries({
    remote_addr: 'address',
    remote_host: 'address',
    server_addr: 'server-address',
    request_method: 'method',
    request_protocol: 'protocol',
    request_uri: 'path',
  } as const),
);
/** Environment variables that are special to Apache, and have no effect in Bellows. */
const SPECIAL =
  /^(nokeepalive|downgrade-1\.0|force-(response-1\.0|no-vary|gzip)|redirect-carefully|prefer-language|suppress-error-charset|proxy-(?!(nokeepalive|sendcl|sendchunk(s|ed)|chain-auth|interim-response)$)[\w-]+|ssl-[\w-]+)$/i;
const PROXY_VARIABLES = new Map([
  ['proxy-scgi-pathinfo', 'no effect: an SCGI application always gets PATH_INFO'],
  ['proxy-sendextracrlf', 'no effect: servers take bytes after a body for the next request'],
  [
    'proxy-initial-not-pooled',
    'no effect: a connection is reused only well within its keep-alive time. proxy-nokeepalive turns that off',
  ],
]);
const SECONDS = {
  year: 31_536_000,
  month: 2_592_000,
  week: 604_800,
  day: 86_400,
  hour: 3600,
  minute: 60,
  second: 1,
};

export const knownVariables = (): Set<string> => new Set();

function readHeader(args: string[], section: Section, name: string): void {
  const always = /^(always|onsuccess)$/i.test(args[0] ?? '') && args.shift()?.toLowerCase() === 'always';
  const action = ACTIONS[choice(args.shift(), ...(Object.keys(ACTIONS) as (keyof typeof ACTIONS)[]))];
  const header = args.shift()?.replace(/:$/, '') ?? '';
  const matches = action.startsWith('edit') ? translateRegex(args.shift() ?? '') : undefined;
  const given = action === 'unset' || action === 'echo' ? undefined : args.shift();
  const [clause, extra] = args;
  if (header === '' || extra !== undefined)
    throw new UserError('expected [always] ACTION NAME [VALUE] [env=NAME | expr=EXPRESSION]');
  if (FRAMING.test(header))
    return section.notice(
      'is a framing header, which cannot be changed',
      `${name === 'header' ? 'Header' : 'RequestHeader'} ${header}`,
    );

  let when: Condition | string | undefined;
  if (/^env=/i.test(clause ?? '')) when = clause?.slice('env='.length);
  else if (/^expr=/i.test(clause ?? ''))
    when = translateExpression(clause?.slice('expr='.length) ?? '', section);
  else if (clause !== undefined && choice(clause, 'early'))
    section.notice('"early" is ignored, so the change is made at the usual time');
  const text = matches === undefined || given === undefined ? given : translateReplacement(given);
  const value = text?.startsWith('expr=')
    ? { expr: translateInterpolation(text.slice('expr='.length), section) }
    : { value: text };
  section.add(name === 'header' ? 'headers' : 'requestHeaders', {
    [action]: action === 'echo' ? translateRegex(header) : header,
    matches,
    ...value,
    when,
    always: always || undefined,
  });
}

function addVariables(section: Section, when: Condition | undefined, words: readonly string[]): void {
  const pairs = words.filter((word) => !word.startsWith('!')).map((word) => word.split(/=(.*)/s));
  const unset = words.filter((word) => word.startsWith('!')).map((word) => word.slice(1));
  for (const [name = ''] of pairs) {
    section.main.state(knownVariables).add(name.toLowerCase());
    if (SPECIAL.test(name))
      section.notice(
        PROXY_VARIABLES.get(name.toLowerCase()) ??
          'these variables are set, but Bellows gives them no meaning',
        name,
      );
  }
  const set = Object.fromEntries(
    pairs.map(([name = '', value = '1']) => [name, when ? translateReplacement(value) : value]),
  );
  section.add('variables', {
    when,
    set: pairs.length > 0 ? set : undefined,
    unset: unset.length > 0 ? unset : undefined,
    late: when ? undefined : true,
  });
}

function subjectOf(attribute: string, section: Section): Comparison {
  const request = ATTRIBUTES.get(attribute.toLowerCase());
  if (request) return { request };
  if (/^\^[\w-]+\$$/.test(attribute)) return { header: attribute.slice(1, -1) };
  if (!/^[\w-]+$/.test(attribute)) return { headerPattern: translateRegex(attribute) };
  return attribute.startsWith('REDIRECT_') || section.main.state(knownVariables).has(attribute.toLowerCase())
    ? { variable: attribute }
    : { header: attribute };
}

function lifetime(text = ''): string {
  const [, letter, count] = /^([AM])(\d+)$/.exec(text) ?? [];
  const [base, ...words] = text
    .trim()
    .split(/\s+/)
    .filter((word) => !/^plus$/i.test(word));
  const isModified =
    letter === undefined ? choice(base, 'access', 'now', 'modification') === 'modification' : letter === 'M';
  let seconds = Number(count ?? 0);
  while (words.length > 0)
    seconds +=
      wholeNumber(words.shift()) *
      SECONDS[
        choice(words.shift()?.replace(/s$/i, ''), ...(Object.keys(SECONDS) as (keyof typeof SECONDS)[]))
      ];
  const [unit, size] = (
    [
      ['d', 86_400],
      ['h', 3600],
      ['m', 60],
    ] as const
  ).find(([, each]) => seconds > 0 && seconds % each === 0) ?? ['s', 1];
  return `${isModified ? 'modified + ' : ''}${seconds / size}${unit}`;
}

export const HEADERS: Directive[] = [
  {
    names: 'Header RequestHeader',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: '`headers`, `requestHeaders`. Not `note`.',
    read: readHeader,
  },
  {
    names: 'SetEnvIf SetEnvIfNoCase BrowserMatch BrowserMatchNoCase',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: '`variables`',
    read(args, section, name) {
      const [attribute, source = '', ...words] = name.startsWith('browser') ? ['User-Agent', ...args] : args;
      addVariables(
        section,
        { ...subjectOf(attribute, section), matches: translateRegex(source, name.endsWith('nocase')) },
        words,
      );
    },
  },
  {
    names: 'SetEnvIfExpr',
    context: 'fileinfo',
    count: TWO_OR_MORE,
    note: '`variables`',
    read: ([expression, ...words], section) =>
      addVariables(section, translateExpression(expression, section), words),
  },
  {
    names: 'SetEnv UnsetEnv PassEnv',
    context: 'fileinfo',
    count: SOME,
    note: '`variables`, with `late`. `PassEnv` takes the value at load.',
    read(args, section, name) {
      const { env } = section.translation;
      const passed = args.filter((each) => Object.hasOwn(env, each)).map((each) => `${each}=${env[each]}`);
      const words =
        name === 'setenv'
          ? [`${args[0]}=${args[1] ?? ''}`]
          : name === 'unsetenv'
            ? args.map((each) => `!${each}`)
            : passed;
      if (name === 'passenv' && passed.length < args.length)
        section.notice('names a variable that is not set');
      if (words.length > 0) section.translation.defer(() => addVariables(section, undefined, words));
    },
  },
  simple('ExpiresActive', 'expires.enabled', 'indexes', isOn),
  simple('ExpiresDefault', 'expires.default', 'indexes', lifetime),
  {
    names: 'ExpiresByType',
    context: 'indexes',
    count: [2, 2],
    note: '`expires.types`',
    read: ([type, time], section) => section.set('expires.types', lifetime(time), type.toLowerCase()),
  },
];
