// mod_proxy as a reverse proxy.
import { translateRegex, UserError, type Tree } from '@bellows/config';
import { decodeText } from '@bellows/http';
import type { Section } from '../section.ts';
import { locationOf } from './content.ts';
import {
  choice,
  duration,
  isOn,
  notice,
  shared,
  simple,
  SOME,
  wholeNumber,
  type Directive,
} from './directive.ts';
import { serverState } from './ports.ts';
import { BALANCER, packetSizeOf, readParameters } from './proxy-parameters.ts';
import {
  asSetting,
  balancerFor,
  optionsFor,
  proxyOptions,
  proxySection,
  resolveUrl,
  setParameters,
} from './upstreams.ts';

const BAD_HEADERS = { iserror: 'error', ignore: 'ignore', startbody: 'start-body' };

/** Removes the keyword `interpolate` from the arguments. If it is there and turned on, `onUse` is called later. */
function takeInterpolate(args: string[], section: Section, onUse: () => void): void {
  const index = args.findIndex((word) => word.toLowerCase() === 'interpolate');
  if (index < 1) return;
  args.splice(index, 1);
  section.translation.defer(() => {
    if (optionsFor(section).interpolates) onUse();
    else section.notice('interpolate has no effect without ProxyPassInterpolateEnv On');
  });
}

/** The arguments of a directive that maps responses back, of which there may be two. */
function mappingIn(args: string[], section: Section): [string, string | undefined] {
  takeInterpolate(args, section, () => section.set('proxy.interpolate', true));
  if (args.length > 2) throw new UserError(`expected interpolate, not ${JSON.stringify(args[2])}`);
  return args as [string, string | undefined];
}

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
  // A prefix is matched against the decoded path.
  if ('prefix' in from && from.prefix && parameters.some((word) => /^mapping=encoded$/i.test(word)))
    from.prefix = decodeText(from.prefix);
  if (url === undefined) throw new UserError('expected a path and a URL');
  const route: Tree = { ...from, to: 'off' };
  section.server.add('routes', route);
  const routes = section.server.get('routes') as Tree[];
  // A ProxyPass in a <Location> overrides the server-level ones, and a later <Location> overrides an earlier one.
  if (section.kind === 'rule') routes.unshift(routes.pop() as Tree);
  section.translation.mark(route, 'to');
  if (url === '!') return;
  const words = [url, ...parameters];
  takeInterpolate(words, section, () => {
    if ('prefix' in from && from.prefix?.includes('${'))
      throw new UserError("a request's variables can be only in the URL's path. Use a RewriteRule with [P]");
    route.interpolate = true;
  });
  section.translation.defer(() => {
    const { members, settings } = resolveUrl(url, section);
    const own = { ...settings };
    readParameters(
      words.slice(1),
      { url, settings: own, member: BALANCER.test(url) ? {} : (members[0] as Tree) },
      section,
    );
    if (own.sticky !== undefined && members.some((member) => member.route === undefined)) {
      section.notice('stickysession has no effect unless every member has a route');
      delete own.sticky;
      delete own.stickyParameter;
    }
    Object.assign(route, { to: members.map(asSetting) }, own);
  });
}

export const PROXY: Directive[] = [
  {
    names: 'ProxyPass ProxyPassMatch',
    count: SOME,
    note: '`routes`, with [their parameters](#proxy-parameters)',
    read: readProxyPass,
  },
  {
    names: 'BalancerMember ProxySet',
    count: SOME,
    note: "A route's upstreams and settings",
    read(args, section, name) {
      const hasOwnUrl = name === 'proxyset' ? args[0].includes('://') : BALANCER.test(args[0]);
      const url = hasOwnUrl ? args.shift() : section.state(proxySection).url;
      if (name === 'proxyset') return setParameters(url, args, section);
      const [balancer, member] = [balancerFor(url, section), { url: args.shift() ?? '' }];
      readParameters(args, { url: member.url, settings: balancer.settings, member }, section);
      balancer.members.push(member);
    },
  },
  {
    names: 'ProxyPassReverse',
    count: [1, 3],
    note: '`proxy.locations`',
    read(args, section) {
      const [first, second] = mappingIn(args, section);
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
    count: [2, 3],
    note: '`proxy.cookieDomains`, `proxy.cookiePaths`',
    read: (args, section, name) =>
      addMapping(
        section,
        name.endsWith('path') ? 'proxy.cookiePaths' : 'proxy.cookieDomains',
        ...mappingIn(args, section),
      ),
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
  simple('ProxyVia', 'proxy.via', 'server', (word, section) => {
    if (/^full$/i.test(word))
      section.notice('Full is the same as On, since Bellows does not name its version');
    return choice(word, 'on', 'off', 'full', 'block').replace('full', 'on');
  }),
  simple('Proxy100Continue', 'proxy.forwardExpect', undefined, isOn),
  simple(
    'ProxyBadHeader',
    'proxy.badHeaders',
    'server',
    (word) => BAD_HEADERS[choice(word, 'iserror', 'ignore', 'startbody')],
  ),
  simple('ProxyMaxForwards', 'proxy.maxForwards', 'server', (word) =>
    /^-\d+$/.test(word) ? undefined : wholeNumber(word),
  ),
  simple('ProxySourceAddress', 'proxy.sourceAddress', 'server'),
  shared('SSLProxyCACertificateFile', 'proxy.ca', (path, section) => section.path(path)),
  {
    names: 'ProxyPassInherit',
    context: 'server',
    note: "A site's `inheritRoutes`",
    read([word], section) {
      section.state(proxyOptions).inheritsRoutes = isOn(word);
      section.translation.defer(() => {
        for (const { section: host } of section.main.state(serverState).hosts)
          host.set('inheritRoutes', optionsFor(host).inheritsRoutes);
      });
    },
  },
  {
    names: 'BalancerInherit',
    context: 'server',
    note: "Whether a virtual host can name the main server's balancers",
    read: ([word], section) => void (section.state(proxyOptions).inheritsBalancers = isOn(word)),
  },
  {
    names: 'ProxyPassInterpolateEnv',
    note: "`proxy.interpolate`, for the directives with `interpolate`. Not in ProxyPass's own path.",
    read: ([word], section) => void (section.state(proxyOptions).interpolates = isOn(word)),
  },
  {
    names: 'ProxyIOBufferSize',
    context: 'server',
    note: "An AJP upstream's `packetSize`. For others it gets a notice.",
    read([word], section) {
      section.state(proxyOptions).packetSize = packetSizeOf(word);
      section.notice('has an effect only on the packets of AJP');
    },
  },
  {
    names: 'ProxySCGISendfile',
    note: '`sendfile.enabled`, for the header `X-Sendfile` only',
    read: ([word], section) =>
      section.set('sendfile.enabled', choice(word, 'on', 'off', 'x-sendfile') !== 'off'),
  },
  notice('ProxySCGIInternalRedirect', "No effect: an application's `Location` always goes to the client"),
  notice('BalancerGrowth', 'No effect: a reload adds balancers and members, without a limit'),
  notice(
    'BalancerPersist',
    'No effect: what the admin API sets lasts through reloads, and ends with the node',
  ),
  notice('ProxyStatus', 'No effect: the admin API and the metrics always show the upstreams'),
  notice(
    'ProxyHCExpr ProxyHCTemplate ProxyHCTPsize',
    'No effect: a health check is one GET of `hcuri`, and passes with 2xx or 3xx',
  ),
  notice(
    'ProxyFtpDirCharset ProxyFtpEscapeWildcards ProxyFtpListOnWildcard',
    'No effect: FTP is not supported',
  ),
];
