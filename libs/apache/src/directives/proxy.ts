// mod_proxy as a reverse proxy.
import { translateRegex, UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { locationOf } from './content.ts';
import { choice, duration, isOn, shared, simple, SOME, wholeNumber, type Directive } from './directive.ts';
import {
  asSetting,
  BALANCER,
  balancerFor,
  proxySection,
  readParameters,
  resolveUrl,
  setParameters,
} from './upstreams.ts';

/** Of a section's mappings for one value, Apache uses the first. */
function addMapping(section: Section, key: string, from: string, to: string | undefined): void {
  if (!Object.hasOwn(section.get(key) ?? {}, from)) section.set(key, to, from);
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
    readParameters(parameters, section, own, members[0]?.url, BALANCER.test(url) ? {} : members[0]);
    if (own.sticky !== undefined && members.some((member) => member.route === undefined)) {
      section.notice('stickysession has no effect unless every member has a route');
      delete own.sticky;
    }
    Object.assign(route, { to: members.map(asSetting) }, own);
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
      const hasOwnUrl = name === 'proxyset' ? args[0].includes('://') : BALANCER.test(args[0]);
      const url = hasOwnUrl ? args.shift() : section.state(proxySection).url;
      if (name === 'proxyset') return setParameters(url, args, section);
      const [balancer, member] = [balancerFor(url, section), { url: args.shift() ?? '' }];
      readParameters(args, section, balancer.settings, member.url, member);
      balancer.members.push(member);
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
          addMapping(section, 'proxy.locations', from, path);
      });
    },
  },
  {
    names: 'ProxyPassReverseCookieDomain ProxyPassReverseCookiePath',
    count: [2, 2],
    note: '`proxy.cookieDomains`, `proxy.cookiePaths`',
    read: ([from, to], section, name) =>
      addMapping(section, name.endsWith('path') ? 'proxy.cookiePaths' : 'proxy.cookieDomains', from, to),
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
