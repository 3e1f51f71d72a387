// The settings of a node with every feature on, and the servers behind it. requests.ts has a request for each.
import { join } from 'node:path';
import { certificateVolume } from '../support/certificate.ts';
import { folder } from '../support/folder.ts';
import { htpasswd } from '../support/logins.ts';
import { PEERS } from '../support/protocol-peers.ts';
import { upstream } from '../support/upstream.ts';

export const PROTOCOLS = ['fcgi', 'scgi', 'uwsgi', 'ajp', 'h2c'];

export async function everyFeature(site, redisUrl, budgets) {
  const upstreams = [await upstream(site.application), await upstream(site.application)];
  const peers = await Promise.all(PROTOCOLS.map((protocol) => PEERS[protocol]()));
  for (const peer of peers) peer.handler = site.gateway;
  const certificate = certificateVolume('first');
  const users = join(folder({ users: htpasswd('ada', 'secret', 'm') }), 'users');
  const settings = {
    cache: { memory: budgets.memory, size: budgets.disk },
    redis: { size: budgets.redis, jobLock: '2s', backgroundTimeout: '500ms' },
    // Each scan that finds a changed page trains the site dictionary again.
    background: { nice: 0, rescan: '20s' },
    dictionary: { siteMaxSize: '8kB' },
    // Every tier keeps evicting, and at the usual levels the rebuilding would leave no CPU for requests.
    compression: { br: { best: 5 }, zstd: { best: 6 } },
    log: { access: '/dev/null' },
    forwardProxy: {
      enabled: true,
      require: { addresses: ['127.0.0.1'] },
      allow: [`127.0.0.1:${upstreams[0].port}`],
    },
    routes: PROTOCOLS.map((protocol, index) => ({ prefix: `/${protocol}`, to: peers[index].url })),
    aliases: ['/staff', '/filtered', '/limited'].map((prefix) => ({ prefix, to: site.root })),
    headers: [{ set: 'X-Frame-Options', value: 'DENY', always: true }],
    requestFiltering: { deniedExtensions: ['.bak'] },
    replace: { filters: { upper: { body: [{ matches: 'f', with: 'F' }] } }, timeout: '10s' },
    rules: [
      { path: '/staff', auth: { type: 'basic', users }, require: 'valid-user', rateLimit: '100000/s' },
      { path: '/limited', rateLimit: '10/s' },
      { path: '/filtered', replace: { use: ['upper'] } },
      { path: '/send', sendfile: { enabled: true, folders: [site.root] } },
    ],
  };
  const args = [
    ...['--proxy-cache', '--clean-urls', '--site-dictionary', '--immutable', 'assets/**', '--retain', '1h'],
    ...['--redis', redisUrl, ...upstreams.flatMap(({ url }) => ['--upstream', url])],
  ];
  const sitesFor = (port) => [
    { port, tls: certificate.tls, dictionary: { site: false } },
    { names: 'apache.test', root: site.root, htaccess: { allow: ['all'] }, dictionary: { site: false } },
  ];
  const optionsFor = (securePort) => ({ args, settings: { ...settings, sites: sitesFor(securePort) } });
  return { settings, optionsFor, upstreams, peers, certificate };
}
