import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { apacheManual } from '../support/debian.ts';
import { folder } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { inTurn, wrk } from './load.ts';
import { medianOf } from './race.ts';
import { checkTarget, printTable } from './report.ts';
import { samples } from './content.ts';
import { bellows } from './servers.ts';

const ROUNDS = 7;

/** Warm traffic while the Apache manual is being compressed on the same core. */
export async function benchWarmUp() {
  const root = folder({ 'page.html': samples()['page.html'] });
  const server = await bellows(root);
  const script = inTurn(['/page.html']);
  await server.afterJobs(4);
  await wrk(server.port, script, 2);
  cpSync(apacheManual(), join(root, 'manual'), { recursive: true, dereference: true });
  await until(async () => (await server.compressions('background')) > 20, 120_000);

  // Stopping the background process gives the idle rate of the very same worker, in turns.
  const [{ pid }] = server.children('background');
  const runs = { idle: [], 'during warm-up': [] };
  let built = 0;
  for (let round = 0; round < ROUNDS; round++) {
    process.kill(pid, 'SIGSTOP');
    runs.idle.push(await wrk(server.port, script, 3).finally(() => process.kill(pid, 'SIGCONT')));
    // The first second lets the load guard engage.
    await wrk(server.port, script, 1);
    const before = await server.compressions('background');
    runs['during warm-up'].push(await wrk(server.port, script, 3));
    built += (await server.compressions('background')) - before;
  }
  if (built === 0 || (await server.metric('bellows_queue_jobs')) === 0)
    throw new Error('The warm-up did not last through the run');
  await server.stop();

  const [idle, busy] = Object.values(runs).map((all) => ({
    rate: medianOf(all, 'rate'),
    p99: medianOf(all, 'p99'),
  }));
  printTable(`Warm page.html, while ${built} variants were built`, [
    ['', 'requests/s', 'p99 ms'],
    ...[idle, busy].map(({ rate, p99 }, index) => [
      Object.keys(runs)[index],
      Math.round(rate),
      p99.toFixed(1),
    ]),
  ]);
  checkTarget('rate against idle', busy.rate / idle.rate, { atLeast: 0.8 });
  checkTarget('variants built a second under full load', built / (3 * ROUNDS), { atLeast: 1 });
  checkTarget('p99 against idle', busy.p99 / idle.p99, { atMost: 2 });
}
