// A million distinct URLs, each with a body of its own, through a response cache with small budgets.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { text } from '../support/data.ts';
import { filesIn, folder } from '../support/folder.ts';
import { freePort, memoryOf, withChildren } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { serve } from '../support/bellows.ts';
import { luaFile, luaRequestEnd, wrk } from './load.ts';
import { checkTarget, printTable } from './report.ts';
import { peer, stopAll } from './servers.ts';

const URLS = 1_000_000;
const BUDGET = 32e6;

export async function benchUrls() {
  const [port, redis] = [await freePort(), await startRedis()];
  const command = [
    process.execPath,
    join(import.meta.dirname, 'apps/application.ts'),
    port,
    folder({ page: text(1000) }),
  ];
  const application = await peer('the application', port, command);
  const server = await serve(undefined, {
    args: ['--upstream', `http://127.0.0.1:${port}`, '--proxy-cache', '--redis', redis.url],
    settings: { cache: { memory: BUDGET, size: BUDGET }, redis: { size: BUDGET } },
  });
  const usedByRedis = async () => Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1]);
  const [empty, rows] = [await usedByRedis(), []];
  for (let sent = 0; sent < URLS;) {
    const script = luaFile(`local n = 0
      request = function() n = n + 1 return "GET /each/page/${sent}-" .. n .. ${luaRequestEnd()} end`);
    const { count, rate } = await wrk(server.port, script, 30);
    const blocks = filesIn(server.cacheDir).map(
      (path) => statSync(path, { throwIfNoEntry: false })?.blocks ?? 0,
    );
    const bytes = [
      await server.metric('bellows_cache_bytes', { tier: 'memory' }),
      512 * blocks.reduce((sum, each) => sum + each),
      (await usedByRedis()) - empty,
    ];
    rows.push([
      (sent += count),
      Math.round(rate),
      ...bytes.map((each) => +(each / 1e6).toFixed(1)),
      Math.round(memoryOf(withChildren(server.pid))),
    ]);
  }
  printTable('Distinct URLs, with 32 MB for each tier', [
    ['URLs', 'requests/s', 'memory MB', 'disk MB', 'Redis MB', 'resident MB'],
    ...rows,
  ]);
  const peak = (column, some = rows) => Math.max(...some.map((row) => row[column]));
  checkTarget('the fullest tier, against its budget', (1e6 * Math.max(peak(2), peak(3), peak(4))) / BUDGET, {
    atMost: 1.05,
  });
  checkTarget(
    'resident memory, against the first half',
    peak(5) / peak(5, rows.slice(0, Math.ceil(rows.length / 2))),
    { atMost: 1.15 },
  );
  await stopAll([server, application]);
  await redis.kill();
}
