// mod_proxy as a reverse proxy.
import { UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { translateRegex } from '../syntax/regex.ts';
import { locationOf } from './content.ts';
import { choice, duration, isOn, shared, simple, SOME, wholeNumber, type Directive } from './directive.ts';

interface Balancer {
  members: { url: string; weight?: number; route?: string }[];
  settings: Tree;
}

const BALANCER = /^(balancer:\/\/[^/$]+)(.*)$/is;
const TUNING =
  /^(min|smax|acquire|ttl|keepalive|disablereuse|enablereuse|flush\w+|iobuffersize|receivebuffersize|responsefieldsize|ping|upgrade|hc\w+|nofailover|scolonpathdelim|forcerecovery|growth|nonce|failon\w+)$/;

const balancers = (): Map<string, Balancer> => new Map();
/** The URL of a <Proxy> section. */
export const proxySection = (): { url?: string } => ({});

function balancerFor(url: string | undefined, { server }: Section): Balancer {
  const name = BALANCER.exec(url ?? '')?.[1]?.toLowerCase();
  if (name === undefined)
    throw new UserError('needs a balancer://NAME, as its first argument or from a <Proxy> section');
  const all = server.state(balancers);
  return all.get(name) ?? (all.set(name, { members: [], settings: {} }).get(name) as Balancer);
}

/** Resolves a URL or a balancer name to its upstreams, each with its full path. */
export function resolveUrl(url: string, { server, main }: Section): Balancer {
  const [, name, path = ''] = BALANCER.exec(url) ?? [];
  if (name === undefined) return { members: [{ url: httpUrl(url) }], settings: {} };
  const found = [server, main]
    .map((each) => each.state(balancers).get(name.toLowerCase()))
    .find((each) => each?.members.length);
  if (!found) throw new UserError(`${name} has no BalancerMember`);
  return {
    ...found,
    members: found.members.map((member) => ({
      ...member,
      url: httpUrl(member.url.replace(/\/$/, '') + path),
    })),
  };
}

/** Apache always replaces the prefix, so the URL always gets a path. */
function httpUrl(url: string): string {
  const [, socket = '', scheme = '', host, path = ''] =
    /^(unix:[^|]+\|)?(\w+):\/\/([^/$]+)(.*)$/is.exec(url) ?? [];
  if (!/^(http|ws)s?$/i.test(scheme))
    throw new UserError(
      `${JSON.stringify(url)} is not an http, https, ws or wss URL. For AJP or FastCGI, use the application's HTTP port`,
    );
  return `${socket}${scheme.toLowerCase().replace('ws', 'http')}://${host}${path.startsWith('/') ? '' : '/'}${path}`;
}

function readParameters(words: readonly string[], section: Section, settings: Tree, member: Tree = {}): void {
  for (const word of words) {
    const [name = '', value = ''] = word.split(/=(.*)/s);
    const health = (key: string, given: string): unknown =>
      (settings.health = { ...(settings.health as Tree), [key]: given });
    const readers = new Map<string, () => unknown>(
      Object.entries({
        timeout: () => (settings.timeout = duration(value)),
        connectiontimeout: () => (settings.connectTimeout = duration(value)),
        max: () => (settings.connections = wholeNumber(value)),
        maxattempts: () => (settings.retries = Math.min(10, wholeNumber(value))),
        retry: () => health('rest', duration(value)),
        hcuri: () => health('path', value),
        hcinterval: () => health('interval', duration(value)),
        lbmethod: () =>
          (settings.balance =
            choice(value, 'byrequests', 'bybusyness') === 'byrequests' ? 'round-robin' : 'least-busy'),
        stickysession: () => (settings.sticky = value.split('|')[0]),
        nocanon: () => Object.assign(settings, { mergeSlashes: false, normalizeEscapes: false }),
        loadfactor: () => (member.weight = Math.round(Number(value))),
        route: () => (member.route = value),
      }),
    );
    const read = readers.get(name.toLowerCase());
    if (read) read();
    else if (TUNING.test(name.toLowerCase())) section.notice('these proxy parameters have no effect', name);
    else throw new UserError(`the parameter ${name} is not supported. Remove it`);
  }
}

function readProxyPass(args: string[], section: Section, name: string): void {
  const from =
    section.kind === 'rule'
      ? locationOf(section)
      : name === 'proxypass'
        ? { prefix: args.shift() }
        : { pattern: translateRegex(args.shift() ?? '') };
  const [url, ...parameters] = args;
  if (url === undefined) throw new UserError('expected a path and a URL');
  const route: Tree = { ...from, to: 'off' };
  section.server.add('routes', route);
  const routes = section.server.get('routes') as Tree[];
  // A ProxyPass in a <Location> overrides the server-level ones, and a later <Location> overrides an earlier one.
  if (section.kind === 'rule') routes.unshift(routes.pop() as Tree);
  section.translation.mark(route, 'to');
  if (url === '!') return;
  section.translation.defer(() => {
    const { members, settings } = resolveUrl(url, section);
    const own = { ...settings };
    readParameters(parameters, section, own);
    if (own.sticky !== undefined && members.some((member) => member.route === undefined)) {
      section.notice('stickysession has no effect unless every member has a route');
      delete own.sticky;
    }
    Object.assign(
      route,
      { to: members.map((member) => (Object.keys(member).length === 1 ? member.url : member)) },
      own,
    );
  });
}

export const PROXY: Directive[] = [
  {
    names: 'ProxyPass ProxyPassMatch',
    count: SOME,
    note: '`routes`, with `timeout`, `connectiontimeout`, `max`, `maxattempts`, `retry`, `lbmethod`, `stickysession` and `nocanon`',
    read: readProxyPass,
  },
  {
    names: 'BalancerMember ProxySet',
    count: SOME,
    note: "A route's upstreams and settings, with `loadfactor`, `route`, `hcuri` and `hcinterval` too",
    read(args, section, name) {
      const balancer = balancerFor(
        BALANCER.test(args[0]) ? args.shift() : section.state(proxySection).url,
        section,
      );
      const member = name === 'balancermember' ? { url: args.shift() ?? '' } : undefined;
      readParameters(args, section, balancer.settings, member);
      if (member) balancer.members.push(member);
    },
  },
  {
    names: 'ProxyPassReverse',
    count: [1, 2],
    note: '`proxy.locations`',
    read([first, second], section) {
      const path = second === undefined ? section.matchers.path : first;
      if (path === undefined) throw new UserError('needs a path, or must be within a <Location>');
      const url = second ?? first;
      section.translation.defer(() => {
        for (const from of url.startsWith('/')
          ? [url]
          : resolveUrl(url, section).members.map((member) => member.url.replace(/^unix:.*\|/, '')))
          section.set('proxy.locations', path, from);
      });
    },
  },
  {
    names: 'ProxyPassReverseCookieDomain ProxyPassReverseCookiePath',
    count: [2, 2],
    note: '`proxy.cookieDomains`, `proxy.cookiePaths`',
    read: ([from, to], section, name) =>
      section.set(name.endsWith('path') ? 'proxy.cookiePaths' : 'proxy.cookieDomains', to, from),
  },
  {
    names: 'ProxyErrorOverride',
    count: SOME,
    note: '`proxy.errors`',
    read: ([word, ...statuses], section) =>
      section.set(
        'proxy.errors',
        isOn(word) ? (statuses.length > 0 ? statuses.map(wholeNumber) : 'all') : [],
      ),
  },
  simple('ProxyPreserveHost', 'proxy.preserveHost', undefined, isOn),
  simple('ProxyAddHeaders', 'proxy.forwarded', undefined, isOn),
  simple('ProxyTimeout', 'proxy.timeout', 'server', duration),
  simple('ProxyVia', 'proxy.via', 'server', (word) => choice(word, 'on', 'off', 'full') !== 'off'),
  shared('SSLProxyCACertificateFile', 'proxy.ca', (path, section) => section.path(path)),
  {
    names: 'ProxyRequests',
    note: 'Only `Off`',
    read([word]) {
      if (isOn(word))
        throw new UserError('Bellows is never a forward proxy. Remove it: ProxyPass does not need it');
    },
  },
];
