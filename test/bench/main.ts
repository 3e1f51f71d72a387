// `npm run bench [-- NAME...]`. Exits with 1 when a target is missed.
import { availableParallelism, cpus } from 'node:os';
import { requirePrograms } from '../support/programs.ts';
import { benchBytes } from './bytes.ts';
import { benchExpress } from './express.ts';
import { benchLargeFile } from './large-file.ts';
import { benchMetrics } from './metrics.ts';
import { benchProxy } from './proxy.ts';
import { benchScale } from './scale.ts';
import { benchStatic } from './static.ts';
import { benchTransports } from './transports.ts';
import { benchWarmUp } from './warm-up.ts';

const BENCHMARKS = {
  bytes: benchBytes,
  static: benchStatic,
  proxy: benchProxy,
  express: benchExpress,
  warmup: benchWarmUp,
  scale: benchScale,
  metrics: benchMetrics,
  large: benchLargeFile,
  transports: benchTransports,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown)
  throw new Error(`No benchmark is called "${unknown}". Choose from: ${Object.keys(BENCHMARKS).join(', ')}`);
if (process.platform !== 'linux' || availableParallelism() < 2) {
  throw new Error('The benchmark needs Linux and two cores: one for the server, one for the load.');
}
requirePrograms({ nginx: 'nginx-light', caddy: 'caddy', wrk: 'wrk', taskset: 'util-linux', ps: 'procps' });

console.log(`${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of names) await BENCHMARKS[name]();
