// The `key=value` parameters of ProxyPass, BalancerMember and ProxySet.
import { UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, duration, isOn, wholeNumber } from './directive.ts';

/** Where parameters are written to. */
export interface Target {
  /** A worker's URL, or a balancer's. */
  readonly url: string;
  /** Those of `proxy` that a route takes. */
  readonly settings: Tree;
  /** The fields of one upstream. */
  readonly member: Tree;
}

type Reader = (value: string, target: Target, section: Section) => unknown;

export const BALANCER = /^(balancer:\/\/[^/$]+)(.*)$/is;
const DEFAULT_TIMEOUT = 60;

const METHODS = { byrequests: 'round-robin', bybusyness: 'least-busy', bytraffic: 'least-traffic' };
const FLAGS: Record<string, [field: string, value: unknown]> = {
  D: ['state', 'disabled'],
  S: ['state', 'disabled'],
  N: ['state', 'draining'],
  H: ['role', 'standby'],
  R: ['role', 'spare'],
  I: ['ignoreErrors', true],
};

const setting =
  (key: string, convert: (value: string) => unknown = (value) => value): Reader =>
  (value, { settings }) =>
    (settings[key] = convert(value));
const health =
  (key: string, convert: (value: string) => unknown = (value) => value): Reader =>
  (value, { settings }) =>
    (settings.health = { ...(settings.health as Tree), [key]: convert(value) });
const field =
  (key: string): Reader =>
  (value, { member }) =>
    (member[key] = value);

function readStatus(value: string, { member }: Target, section: Section): void {
  let isSet = true;
  for (const letter of value.toUpperCase()) {
    const [key, meaning] = FLAGS[letter] ?? [];
    if (letter === '+' || letter === '-') isSet = letter === '+';
    else if (letter === 'E')
      section.notice('no effect: an upstream counts as healthy until it fails', 'status=E');
    else if (key === undefined)
      throw new UserError(`a status is one of D, S, I, R, H, E and N, not ${letter}`);
    else if (isSet && member[key] !== 'disabled') member[key] = meaning;
    else if (!isSet && member[key] === meaning) delete member[key];
  }
}

function readTimeout(value: string, { url, settings }: Target, section: Section): void {
  const time = duration(value);
  const isForBalancer = BALANCER.test(url);
  if (!isForBalancer || (/^\d+s$/.test(time) && parseInt(time) > DEFAULT_TIMEOUT)) settings.timeout = time;
  if (isForBalancer)
    section.notice(
      "on a balancer it is Apache's wait for a member to recover, and Bellows does not wait. To limit responses, put it on a BalancerMember",
      'timeout',
    );
}

function readReuse(isReused: boolean, { url, settings }: Target): void {
  if (!isReused) settings[url.includes('fcgi://') ? 'keepFastCgi' : 'keepAlive'] = false;
}

const READERS: Record<string, Reader> = {
  timeout: readTimeout,
  connectiontimeout: setting('connectTimeout', duration),
  max: (value, { settings }) => wholeNumber(value) > 0 && (settings.connections = wholeNumber(value)),
  acquire: setting('queueTimeout', (value) => duration(/^\d+$/.test(value) ? `${value}ms` : value)),
  ttl: setting('idleTimeout', duration),
  addressttl: setting('resolveInterval', (value) =>
    value === '-1' ? 'off' : value === '0' ? '1ms' : duration(value),
  ),
  enablereuse: (value, target) => readReuse(isOn(value), target),
  disablereuse: (value, target) => readReuse(!isOn(value), target),
  nocanon: (_, { settings }) => Object.assign(settings, { mergeSlashes: false, normalizeEscapes: false }),
  iobuffersize: (value, { url, member }, section) =>
    url.includes('ajp://')
      ? (member.packetSize = packetSizeOf(value))
      : section.notice(
          "no effect: Node sizes its buffers, and a response's head may have 64 KiB",
          'iobuffersize',
        ),
  secret: field('secret'),

  loadfactor: field('weight'),
  route: field('route'),
  redirect: field('redirect'),
  lbset: field('set'),
  status: readStatus,
  retry: health('rest', duration),
  hcuri: health('path'),
  hcinterval: health('interval', duration),

  lbmethod: setting('balance', (value) => METHODS[choice(value, 'byrequests', 'bybusyness', 'bytraffic')]),
  maxattempts: setting('retries', (value) => Math.min(10, wholeNumber(value))),
  nofailover: setting('failover', (value) => !isOn(value)),
  stickysession(value, { settings }) {
    const [cookie, parameter = cookie] = value.split('|');
    Object.assign(settings, { sticky: cookie, stickyParameter: parameter });
  },
  stickysessionsep: setting('stickySeparator'),
  failonstatus: health('failOnStatus', (value) =>
    value.split(',').map((status) => wholeNumber(status.trim())),
  ),
  failontimeout: health('failOnTimeout', isOn),
  forcerecovery: health('forceRecovery', isOn),
};

/** The other parameters, and why they have no effect. */
const IDLE: Record<string, string> = {
  'min smax': 'connections are opened when they are needed, and closed when they are idle',
  keepalive: 'TCP keep-alive is always on',
  'flushpackets flushwait': 'what an upstream sends is passed on when it pauses',
  'receivebuffersize responsefieldsize': "Node sizes its buffers, and a response's head may have 64 KiB",
  ping: 'a connection that fails is retried, and `hcuri` finds an upstream that hangs',
  upgrade: 'any upgrade that the upstream accepts is tunnelled',
  mapping: 'access rules already hold for every way in which an upstream may read a path',
  noquery: 'SCRIPT_FILENAME never holds the query',
  scolonpathdelim: 'a semicolon always ends a session id in a URL',
  'nonce growth': 'there is no balancer manager. The admin API drains and restores members',
  flusher: 'sockets are not passed to other processes',
  'hcmethod hcpasses hcfails hctemplate hcexpr':
    'a health check is one GET of `hcuri`, and passes with 2xx or 3xx',
};

export const HONOURED_PARAMETERS = Object.keys(READERS);
export const IDLE_PARAMETERS = Object.entries(IDLE);

export const packetSizeOf = (word: string): number => Math.min(65_536, Math.max(8192, wholeNumber(word)));

export function readParameters(words: readonly string[], target: Target, section: Section): void {
  for (const word of words) {
    const [written = '', value = ''] = word.split(/=(.*)/s);
    const name = written.toLowerCase();
    const reason = IDLE_PARAMETERS.find(([names]) => names.split(' ').includes(name))?.[1];
    if (Object.hasOwn(READERS, name)) READERS[name]?.(value, target, section);
    else if (reason !== undefined) section.notice(`no effect: ${reason.replaceAll('`', '')}`, written);
    else throw new UserError(`the parameter ${written} is not supported. Remove it`);
  }
}
