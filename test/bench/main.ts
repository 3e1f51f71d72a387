// `npm run bench [-- [--quick] NAME...]`. Exits with 1 when a target is missed.
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { requirePrograms } from '../support/programs.ts';
import { PEER_CASES } from './against-peers.ts';
import { benchBytes } from './bytes.ts';
import { benchExpress } from './express.ts';
import { benchLargeFile } from './large-file.ts';
import { benchMemory } from './memory.ts';
import { benchMetrics } from './metrics.ts';
import { PHP_CASES } from './php.ts';
import { PROXY_CASES } from './proxy.ts';
import { effort, medianOf, ratioOf } from './race.ts';
import { printTable, summary } from './report.ts';
import { benchScale } from './scale.ts';
import { DICTIONARY_CASES } from './site-dictionary.ts';
import { benchUrls } from './urls.ts';
import { benchWarmUp } from './warm-up.ts';

const QUICK = { ...PEER_CASES, ...PROXY_CASES, memory: benchMemory };
const ALL = {
  ...QUICK,
  ...PHP_CASES,
  ...DICTIONARY_CASES,
  bytes: benchBytes,
  express: benchExpress,
  warmup: benchWarmUp,
  scale: benchScale,
  urls: benchUrls,
  metrics: benchMetrics,
  large: benchLargeFile,
};
const PEERS = ['nginx', 'nginx, no sendfile', 'Caddy', 'Varnish'];

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : Object.keys(values.quick ? QUICK : ALL);
const unknown = names.find((name) => !Object.hasOwn(ALL, name));
if (unknown)
  throw new Error(`No benchmark is called "${unknown}". Choose from: ${Object.keys(ALL).join(', ')}`);
if (process.platform !== 'linux' || availableParallelism() < 2) {
  throw new Error('The benchmark needs Linux and two cores: one for the server, one for the load.');
}
requirePrograms({
  nginx: 'nginx-light',
  'redis-server': 'redis-server',
  varnishd: 'varnish',
  wrk: 'wrk',
  h2load: 'nghttp2-client',
  openssl: 'openssl',
  taskset: 'util-linux',
  ps: 'procps',
});
if (values.quick) effort.rounds = 7;

console.log(`${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of names) await ALL[name]();
if (summary.length > 0)
  printTable("Bellows' rate against each peer's", [
    ['case', 'requests/s', 'target', ...PEERS],
    ...summary.map(({ title, atLeast = '', Bellows, peers }) => [
      title,
      Math.round(medianOf(Bellows, 'rate')),
      atLeast,
      ...PEERS.map((name) => (peers[name] ? ratioOf(Bellows, peers[name]).toFixed(2) : '')),
    ]),
  ]);
