// Logins, Require and its containers, and 2.2's Order, Allow and Deny. Requirements are written as in YAML.
import { toAddressRange, UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { translateExpression } from '../syntax/expression.ts';
import { choice, isOn, simple, SOME, TWO_OR_MORE, wholeNumber, type Directive } from './directive.ts';

type YamlRequirement = string | object;

const LOCAL = { addresses: ['127.0.0.0/8', '::1'] };
const not = (inner: YamlRequirement): YamlRequirement =>
  inner === 'all'
    ? 'none'
    : inner === 'none'
      ? 'all'
      : typeof inner === 'object' && 'not' in inner
        ? (inner.not as YamlRequirement)
        : { not: inner };

/** To Apache, HEAD and GET are one method. */
const methodsOf = (words: string[]): YamlRequirement => ({
  methods: [...new Set(words.map((word) => word.replace(/^HEAD$/i, 'GET')))],
});

function join(how: 'all' | 'any', parts: YamlRequirement[]): YamlRequirement {
  const [neutral, decisive] = how === 'all' ? ['all', 'none'] : ['none', 'all'];
  const rest = parts.filter((part) => part !== neutral);
  return rest.includes(decisive) ? decisive : rest.length > 1 ? { [how]: rest } : (rest[0] ?? neutral);
}

/** One `Require`, or a container of them. `limit` matches the methods that it applies to. */
interface Clause {
  requirement: YamlRequirement;
  limit: YamlRequirement;
  isNegative: boolean;
}

function combine(how: 'all' | 'any', clauses: readonly Clause[], isNegative = false): Clause {
  if (how === 'any' && clauses.some((clause) => clause.isNegative))
    throw new UserError('a negative Require has an effect only within <RequireAll>');
  if (clauses.every((clause) => clause.isNegative))
    throw new UserError('needs a Require that is not negative');
  const parts = clauses.map(({ requirement, limit }) =>
    how === 'any' ? join('all', [limit, requirement]) : join('any', [not(limit), requirement]),
  );
  return {
    requirement: isNegative ? not(join(how, parts)) : join(how, parts),
    limit: join(
      'any',
      clauses.map(({ limit }) => limit),
    ),
    isNegative,
  };
}

/** The access directives of one section. */
class Access {
  limit: YamlRequirement = 'all';
  clauses: Clause[] = [];
  readonly hosts = {
    isUsed: false,
    allow: [] as YamlRequirement[],
    deny: [] as YamlRequirement[],
    deniesFirst: 'none' as YamlRequirement,
    satisfy: 'all',
  };

  /**
   * As in Apache, a method that no Require of the section covers is allowed, and any 2.2 directive resets the
   * inherited ones.
   */
  write(section: Section): void {
    if (this.clauses.length > 0) {
      const { requirement, limit } = combine('any', this.clauses);
      section.set('require', join('any', [not(limit), requirement]));
    }
    const { isUsed, deniesFirst, satisfy } = this.hosts;
    if (!isUsed) return;
    const [allowed, denied] = [join('any', this.hosts.allow), join('any', this.hosts.deny)];
    section.set(
      'admit',
      join('any', [
        join('all', [deniesFirst, allowed, not(denied)]),
        join('all', [not(deniesFirst), join('any', [allowed, not(denied)])]),
      ]),
    );
    section.set('satisfy', satisfy);
  }
}

function accessOf(section: Section): Access {
  const access = new Access();
  section.translation.defer(() => access.write(section));
  return access;
}

/** Reads a <Limit> or a <Require…> section, whose directives `readInside` reads. */
export function withinAccessSection(
  name: string,
  args: string[],
  section: Section,
  readInside: () => void,
): void {
  const access = section.state(accessOf);
  const { limit, clauses } = access;
  if (name.startsWith('limit')) {
    if (args.length === 0) throw new UserError('needs a method');
    access.limit = join('all', [limit, name === 'limit' ? methodsOf(args) : not(methodsOf(args))]);
    readInside();
    access.limit = limit;
    return;
  }
  const inner: Clause[] = (access.clauses = []);
  readInside();
  access.clauses = clauses;
  clauses.push(combine(name === 'requireall' ? 'all' : 'any', inner, name === 'requirenone'));
}

function requirementOf([kind = '', ...words]: string[], text: string, section: Section): YamlRequirement {
  const provider = choice(
    kind,
    'all',
    'valid-user',
    'user',
    'group',
    'ip',
    'local',
    'host',
    'env',
    'method',
    'expr',
  );
  if (provider === 'valid-user' || provider === 'local') return provider === 'local' ? LOCAL : provider;
  if (provider === 'all') return choice(words.join(' '), 'granted', 'denied') === 'granted' ? 'all' : 'none';
  if (words.length === 0) throw new UserError(`"${provider}" needs an argument`);
  if (provider === 'expr')
    return {
      when: translateExpression(
        words.length === 1 ? (words[0] as string) : text.replace(/^.*?expr\s+/i, ''),
        section,
      ),
    };
  if (provider === 'env')
    return join(
      'any',
      words.map((variable) => ({ when: { variable } })),
    );
  if (provider === 'ip' || provider === 'host')
    return words.join() === 'localhost' ? LOCAL : { addresses: words.map(toAddressRange) };
  return provider === 'method' ? methodsOf(words) : { [`${provider}s`]: words };
}

function hostOf(word: string): YamlRequirement {
  if (/^(all|localhost)$/i.test(word)) return /^all$/i.test(word) ? 'all' : LOCAL;
  return /^env=/i.test(word) ? { when: word.slice('env='.length) } : { addresses: [toAddressRange(word)] };
}

export const ACCESS: Directive[] = [
  {
    names: 'Require',
    context: 'authconfig',
    count: SOME,
    note: '`require`: `all`, `valid-user`, `user`, `group`, `ip`, `local`, `env`, `method`, `expr` and `not`. No host names.',
    read(args, section, _, text) {
      const { clauses, limit } = section.state(accessOf);
      const isNegative = /^not$/i.test(args[0]);
      const requirement = requirementOf(args.slice(Number(isNegative)), text, section);
      clauses.push({ requirement: isNegative ? not(requirement) : requirement, limit, isNegative });
    },
  },
  {
    names: 'Allow Deny',
    context: 'limit',
    count: TWO_OR_MORE,
    note: '`admit`. No host names.',
    read([from, ...words], section, name) {
      const { hosts, limit } = section.state(accessOf);
      choice(from, 'from');
      hosts.isUsed = true;
      hosts[name === 'allow' ? 'allow' : 'deny'].push(join('all', [limit, join('any', words.map(hostOf))]));
    },
  },
  {
    names: 'Order',
    context: 'limit',
    count: [1, 2],
    note: '`admit`',
    read(args, section) {
      const { hosts, limit } = section.state(accessOf);
      const isStrict = choice(args.join(''), 'allow,deny', 'deny,allow', 'mutual-failure') !== 'deny,allow';
      hosts.isUsed = true;
      hosts.deniesFirst = isStrict
        ? join('any', [hosts.deniesFirst, limit])
        : join('all', [hosts.deniesFirst, not(limit)]);
    },
  },
  {
    names: 'Satisfy',
    context: 'authconfig',
    note: '`satisfy`. Not within `<Limit>`.',
    read([word], section) {
      const { hosts, limit } = section.state(accessOf);
      if (limit !== 'all') throw new UserError('is not supported within <Limit>. Use <RequireAny> there');
      Object.assign(hosts, { isUsed: true, satisfy: choice(word, 'all', 'any') });
    },
  },
  simple('AuthType', 'auth.type', 'authconfig', (word) => choice(word, 'basic', 'digest', 'none')),
  simple('AuthName', 'auth.realm', 'authconfig'),
  simple('AuthUserFile AuthDigestFile', 'auth.users', 'authconfig', (path, section) => section.path(path)),
  simple('AuthGroupFile AuthDigestGroupFile', 'auth.groups', 'authconfig', (path, section) =>
    section.path(path),
  ),
  {
    names: 'AuthDigestDomain',
    context: 'authconfig',
    count: SOME,
    note: '`auth.domain`',
    read: (urls, section) => section.set('auth.domain', urls),
  },
  simple('AuthDigestAlgorithm', 'auth.algorithms', 'authconfig', (word) => [word]),
  simple('AuthDigestNonceLifetime', 'auth.nonceLifetime', 'authconfig', (word) =>
    word.startsWith('-') ? 'off' : `${wholeNumber(word)}s`,
  ),
  simple('AuthDigestNcCheck', 'auth.nonceCount', 'all', isOn),
  {
    names: 'AuthBasicProvider AuthDigestProvider',
    context: 'authconfig',
    note: 'Only `file`',
    read: ([word]) => void choice(word, 'file'),
  },
  {
    names: 'AuthDigestQop',
    context: 'authconfig',
    note: 'Only `auth`',
    read: ([word]) => void choice(word, 'auth'),
  },
  {
    names: 'AuthMerging AuthzSendForbiddenOnFailure',
    context: 'authconfig',
    note: 'Only `Off`',
    read: ([word]) => void choice(word, 'off'),
  },
];
