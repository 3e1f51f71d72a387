import { join } from 'node:path';
import { accepting, request } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { npmInstalled } from '../support/npm.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { BROWSER_HEADERS } from './browser.ts';
import { inTurn, ON_SERVER_CORE, wrk } from './load.ts';
import { medianOf, race, ratioOf } from './race.ts';
import { sampleOf } from './sample.ts';
import { checkTarget, printTable } from './report.ts';
import { samples } from './content.ts';
import { peer, stopAll } from './servers.ts';

/** How often V8 runs a full collection differs from one process to the next, and moves the rate by up to half. */
const STARTS = 5;
const ROUNDS = 5;
/** The flag that the library's manual suggests. */
const SMALL_HEAP = '--max-semi-space-size=8';

async function untilBest({ port }, path) {
  const size = async () => (await request(port, path, accepting('br, zstd, gzip'))).raw.length;
  const quick = await size();
  await until(async () => (await size()) < 0.9 * quick);
}

export async function benchExpress() {
  const files = samples();
  const [root, packages] = [folder(files), npmInstalled('express@5', 'compression@1')];
  // With Node's own V8 flags, as an application has them.
  const start = async (name, kind, flags = []) => {
    const [port, script] = [await freePort(), join(import.meta.dirname, 'apps/express.ts')];
    return peer(name, port, [
      ...ON_SERVER_CORE,
      process.execPath,
      ...flags,
      script,
      port,
      kind,
      packages,
      root,
      folder(),
    ]);
  };
  const isPage = (body) => body.subarray(0, -12).equals(Buffer.from(String(files['page.html'])));
  const cases = [
    ['a page that repeats', '/same', isPage, 4.5],
    ['pages that all differ', '/different', isPage, 2.5],
    ['a static script', '/static/script.js', (body) => body.equals(files['script.js']), 40],
  ];
  const results = new Map(cases.map(([title]) => [title, []]));
  for (let count = 0; count < STARTS; count++) {
    const servers = [
      await start('Bellows', 'bellows'),
      await start('compression', 'compression'),
      await start('small heap', 'bellows', [SMALL_HEAP]),
    ];
    for (const [title, path, isRight] of cases) {
      // The figures are for a warm cache.
      if (path !== '/different') for (const server of [servers[0], servers[2]]) await untilBest(server, path);
      const script = inTurn([path], { headersFor: () => BROWSER_HEADERS });
      const {
        Bellows,
        compression,
        'small heap': small,
      } = await race(`Express, ${title}`, servers, {
        load: ({ port }, seconds) => wrk(port, script, seconds),
        sample: sampleOf(path, isRight),
        rounds: ROUNDS,
        warmUp: 4,
      });
      results.get(title).push({
        ours: medianOf(Bellows, 'rate'),
        theirs: medianOf(compression, 'rate'),
        ratio: ratioOf(Bellows, compression),
        smallRatio: ratioOf(small, compression),
      });
    }
    await stopAll(servers);
  }
  for (const [title, , , atLeast] of cases) {
    const starts = results.get(title);
    printTable(`Express, ${title}, over ${STARTS} starts`, [
      ['Bellows', 'compression', 'ratios', `with ${SMALL_HEAP}`],
      [
        Math.round(medianOf(starts, 'ours')),
        Math.round(medianOf(starts, 'theirs')),
        starts.map(({ ratio }) => ratio.toFixed(2)).join(' '),
        medianOf(starts, 'smallRatio').toFixed(2),
      ],
    ]);
    checkTarget('rate against compression', medianOf(starts, 'ratio'), { atLeast });
  }
}
