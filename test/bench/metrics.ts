import { folder } from '../support/folder.ts';
import { inTurn, wrk } from './load.ts';
import { checkTarget, printTable } from './report.ts';
import { samples } from './content.ts';
import { bellows } from './servers.ts';

const STARTS = 15;
const PAIRS = 4;

/** The cost is far under the noise of one run, so this takes many short pairs, over many starts: two processes of one server also differ. */
export async function benchMetrics() {
  const [root, ratios] = [folder({ 'page.html': samples()['page.html'] }), []];
  const script = inTurn(['/page.html']);
  for (let start = 0; start < STARTS; start++) {
    const servers = [
      await bellows(root),
      await bellows(root, { settings: { admin: { requestMetrics: false } } }),
    ];
    for (const server of servers) await server.afterJobs(4).then(() => wrk(server.port, script, 2));
    for (let pair = 0; pair < PAIRS; pair++) {
      const rates = [];
      for (const index of pair % 2 ? [0, 1] : [1, 0])
        rates[index] = (await wrk(servers[index].port, script, 1)).rate;
      ratios.push(rates[0] / rates[1]);
    }
    await Promise.all(servers.map((server) => server.stop()));
  }
  const sorted = ratios.toSorted((a, b) => a - b);
  printTable('Warm rate with metrics against without', [
    ['pairs', 'lower quartile', 'median', 'upper quartile'],
    [ratios.length, ...[0.25, 0.5, 0.75].map((at) => sorted[Math.floor(at * sorted.length)].toFixed(3))],
  ]);
  checkTarget('% of the warm rate that metrics cost', 100 * (1 - sorted[sorted.length >> 1]), { atMost: 3 });
}
