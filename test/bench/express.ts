import { join } from 'node:path';
import { accepting, request } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { npmInstalled } from '../support/npm.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { BROWSER_HEADERS } from './browser.ts';
import { inTurn, ON_SERVER_CORE, wrk } from './load.ts';
import { race, ratioOf } from './race.ts';
import { sampleOf } from './sample.ts';
import { checkTarget } from './report.ts';
import { samples } from './content.ts';
import { peer } from './servers.ts';

async function untilBest({ port }, path) {
  const size = async () => (await request(port, path, accepting('br, zstd, gzip'))).raw.length;
  const quick = await size();
  await until(async () => (await size()) < 0.9 * quick);
}

export async function benchExpress() {
  const files = samples();
  const [root, packages] = [folder(files), npmInstalled('express@5', 'compression@1')];
  // With Node's own V8 flags, as an application has them.
  const start = async (name, kind) => {
    const [port, script] = [await freePort(), join(import.meta.dirname, 'apps/express.ts')];
    return peer(name, port, [
      ...ON_SERVER_CORE,
      process.execPath,
      script,
      port,
      kind,
      packages,
      root,
      folder(),
    ]);
  };
  const servers = [await start('Bellows', 'bellows'), await start('compression', 'compression')];
  const isPage = (body) => body.subarray(0, -12).equals(Buffer.from(String(files['page.html'])));
  const cases = [
    ['a page that repeats', '/same', isPage, 4.5],
    ['pages that all differ', '/different', isPage, 2.5],
    ['a static script', '/static/script.js', (body) => body.equals(files['script.js']), 40],
  ];
  for (const [title, path, isRight, atLeast] of cases) {
    // The figures are for a warm cache.
    if (path !== '/different') await untilBest(servers[0], path);
    const script = inTurn([path], { headersFor: () => BROWSER_HEADERS });
    const { Bellows, compression } = await race(`Express, ${title}`, servers, {
      load: ({ port }, seconds) => wrk(port, script, seconds),
      sample: sampleOf(path, isRight),
    });
    checkTarget('rate against compression', ratioOf(Bellows, compression), { atLeast });
  }
  await Promise.all(servers.map((server) => server.stop()));
}
