// mod_proxy's URLs, balancers and workers, and their parameters.
import { UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, duration, isOn, wholeNumber } from './directive.ts';

interface Balancer {
  members: { url: string; weight?: number; route?: string }[];
  settings: Tree;
}

const SOCKET = /^unix:[^|]+\|/i;
export const BALANCER = /^(balancer:\/\/[^/$]+)(.*)$/is;
const TUNING =
  /^(min|smax|acquire|ttl|keepalive|disablereuse|enablereuse|flush\w+|iobuffersize|receivebuffersize|responsefieldsize|ping|upgrade|hc\w+|nofailover|scolonpathdelim|forcerecovery|growth|nonce|failon\w+)$/;

const balancers = (): Map<string, Balancer> => new Map();
/** The URL of a <Proxy> section. */
export const proxySection = (): { url?: string } => ({});

const workers = (): Map<string, { socket: string; settings: Tree }> => new Map();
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
export function resolveUrl(url: string, { server, main }: Section): Balancer {
  const [, name, path = ''] = BALANCER.exec(url) ?? [];
  if (name === undefined) {
    const worker = [server, main].map((each) => each.state(workers).get(originOf(url))).find(Boolean);
    return {
      members: [{ url: upstreamUrl((SOCKET.test(url) ? '' : (worker?.socket ?? '')) + url) }],
      settings: worker?.settings ?? {},
    };
  }
  const found = [server, main]
    .map((each) => each.state(balancers).get(name.toLowerCase()))
    .find((each) => each?.members.length);
  if (!found) throw new UserError(`${name} has no BalancerMember`);
  return {
    ...found,
    members: found.members.map((member) => ({
      ...member,
      url: upstreamUrl(member.url.replace(/\/$/, '') + path),
    })),
  };
}

/** Apache always replaces the prefix, so the URL always gets a path. */
function upstreamUrl(url: string): string {
  const [, socket = '', scheme = '', host, path = ''] =
    /^(unix:[^|]+\|)?(\w+):\/\/([^/$]*)(.*)$/is.exec(url) ?? [];
  if (!/^((http|ws)s?|h2c?|[fs]cgi|uwsgi|ajp)$/i.test(scheme))
    throw new UserError(
      `${JSON.stringify(url)} is not an http, https, ws, wss or fcgi URL. For AJP, use the application's HTTP port`,
    );
  return `${socket}${scheme.toLowerCase().replace('ws', 'http')}://${host || 'localhost'}${path.startsWith('/') ? '' : '/'}${path}`;
}

export function readParameters(
  words: readonly string[],
  section: Section,
  settings: Tree,
  url = '',
  member: Tree = {},
): void {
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
        secret: () => (member.secret = value),
      }),
    );
    const read = readers.get(name.toLowerCase());
    const reuse = url.includes('fcgi://') ? /^(en|dis)ablereuse$/i.exec(name)?.[1] : undefined;
    if (read) read();
    else if (reuse !== undefined) {
      if (isOn(value) !== /en/i.test(reuse)) settings.keepFastCgi = false;
    } else if (TUNING.test(name.toLowerCase())) section.notice('these proxy parameters have no effect', name);
    else throw new UserError(`the parameter ${name} is not supported. Remove it`);
  }
}

/** Reads the parameters of a <Proxy> section or a ProxySet, for a balancer or for a single URL. */
export function setParameters(url: string | undefined, words: readonly string[], section: Section): void {
  if (url === undefined || BALANCER.test(url))
    return readParameters(words, section, balancerFor(url, section).settings);
  const all = section.server.state(workers);
  const worker = all.get(originOf(url)) ?? { socket: '', settings: {} };
  all.set(originOf(url), { ...worker, socket: SOCKET.exec(url)?.[0] ?? worker.socket });
  readParameters(words, section, worker.settings, url);
}

/** The upstreams for a handler or a rewrite. Only a route has settings of its own, so theirs apply to all. */
export function upstreamsOf(url: string, section: Section): (string | object)[] {
  const { members, settings } = resolveUrl(url, section);
  for (const [key, value] of Object.entries(settings)) {
    if (key === 'sticky' && members.some(({ route }) => route === undefined)) continue;
    (key === 'timeout' ? section.server : section.main).set(`proxy.${key}`, value);
    section.notice('its parameters apply to every upstream that has none of its own', url);
  }
  return members.map(asSetting);
}

export const asSetting = (member: Balancer['members'][number]): string | object =>
  Object.keys(member).length === 1 ? member.url : member;
