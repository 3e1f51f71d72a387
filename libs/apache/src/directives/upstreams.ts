// mod_proxy's URLs, balancers and workers.
import { UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { BALANCER, readParameters } from './proxy-parameters.ts';

type Member = Tree & { url: string };

interface Balancer {
  members: Member[];
  settings: Tree;
}

const SOCKET = /^unix:[^|]+\|/i;

const balancers = (): Map<string, Balancer> => new Map();
/** The URL of a <Proxy> section. */
export const proxySection = (): { url?: string } => ({});

/** Directives of a server or a section that only change how others are read. */
export const proxyOptions = (): {
  inheritsRoutes?: boolean;
  inheritsBalancers?: boolean;
  interpolates?: boolean;
  packetSize?: number;
} => ({});

export function optionsFor(section: Section): ReturnType<typeof proxyOptions> {
  const [main, server, own] = [section.main, section.server, section].map((each) => each.state(proxyOptions));
  return { ...main, ...server, ...own };
}

const workers = (): Map<string, { socket: string; settings: Tree; member: Tree }> => new Map();
const originOf = (url: string): string =>
  /^\w+:\/\/[^/]*/.exec(url.replace(SOCKET, '').toLowerCase())?.[0] ?? '';

export function balancerFor(url: string | undefined, { server }: Section): Balancer {
  const name = BALANCER.exec(url ?? '')?.[1]?.toLowerCase();
  if (name === undefined)
    throw new UserError('needs a balancer://NAME, as its first argument or from a <Proxy> section');
  const all = server.state(balancers);
  return all.get(name) ?? (all.set(name, { members: [], settings: {} }).get(name) as Balancer);
}

/** Resolves a URL or a balancer name to its upstreams, each with its full path. */
export function resolveUrl(url: string, section: Section): Balancer {
  const { server, main } = section;
  const { inheritsRoutes = true, inheritsBalancers = true, packetSize } = optionsFor(section);
  const servers = inheritsRoutes && inheritsBalancers ? [server, main] : [server];
  const complete = (member: Member): Member => {
    const full = upstreamUrl(member.url);
    return { ...(packetSize && full.includes('ajp://') && { packetSize }), ...member, url: full };
  };
  const [, name, path = ''] = BALANCER.exec(url) ?? [];
  if (name === undefined) {
    const worker = servers.map((each) => each.state(workers).get(originOf(url))).find(Boolean);
    const socket = SOCKET.test(url) ? '' : (worker?.socket ?? '');
    return {
      members: [complete({ ...worker?.member, url: socket + url })],
      settings: worker?.settings ?? {},
    };
  }
  const found = servers
    .map((each) => each.state(balancers).get(name.toLowerCase()))
    .find((each) => each?.members.length);
  if (!found) throw new UserError(`${name} has no BalancerMember`);
  return {
    ...found,
    members: found.members.map((member) =>
      complete({ ...member, url: member.url.replace(/\/$/, '') + path }),
    ),
  };
}

/** Apache always replaces the prefix, so the URL always gets a path. */
function upstreamUrl(url: string): string {
  const [, socket = '', scheme = '', host, path = ''] =
    /^(unix:[^|]+\|)?(\w+):\/\/([^/$]*)(.*)$/is.exec(url) ?? [];
  if (/^ftps?$/i.test(scheme))
    throw new UserError('FTP is not supported. Serve the files from a folder, or over HTTP');
  if (!/^((http|ws)s?|h2c?|[fs]cgi|uwsgi|ajp)$/i.test(scheme))
    throw new UserError(
      `${JSON.stringify(url)} is not an http, https, ws, wss, h2, h2c, fcgi, scgi, uwsgi or ajp URL`,
    );
  if (path.startsWith('${'))
    throw new UserError(
      `the host of ${JSON.stringify(url)} holds a variable that is not defined. A request's variables can be only in the path`,
    );
  return `${socket}${scheme.toLowerCase().replace(/^ws/, 'http')}://${host || 'localhost'}${path.startsWith('/') ? '' : '/'}${path}`;
}

/** Reads the parameters of a <Proxy> section or a ProxySet, for a balancer or for a single URL. */
export function setParameters(url: string | undefined, words: readonly string[], section: Section): void {
  if (url === undefined || BALANCER.test(url))
    return readParameters(
      words,
      { settings: balancerFor(url, section).settings, url: url ?? '', member: {} },
      section,
    );
  const all = section.server.state(workers);
  const worker = all.get(originOf(url)) ?? { socket: '', settings: {}, member: {} };
  all.set(originOf(url), { ...worker, socket: SOCKET.exec(url)?.[0] ?? worker.socket });
  readParameters(words, { ...worker, url }, section);
}

/** The upstreams for a handler or a rewrite. Only a route has settings of its own, so theirs apply to all. */
export function upstreamsOf(url: string, section: Section): (string | object)[] {
  const { members, settings } = resolveUrl(url, section);
  for (const [key, value] of Object.entries(settings)) {
    if (key.startsWith('sticky') && members.some(({ route }) => route === undefined)) continue;
    (key === 'timeout' ? section.server : section.main).set(`proxy.${key}`, value);
    section.notice('its parameters apply to every upstream that has none of its own', url);
  }
  return members.map(asSetting);
}

export const asSetting = (member: Member): string | object =>
  Object.keys(member).length === 1 ? member.url : member;
