import { join } from 'node:path';
import { accepting, request } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { npmInstalled } from '../support/npm.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { ON_SERVER_CORE, race } from './load.ts';
import { checkTarget } from './report.ts';
import { samples } from './samples.ts';
import { peer } from './servers.ts';

/** What Chromium sends for a page, besides `Host` and `Accept-Encoding`. */
const BROWSER_HEADERS = [
  'Connection: keep-alive',
  'sec-ch-ua: "Chromium";v="140", "Not=A?Brand";v="24"',
  'sec-ch-ua-mobile: ?0',
  'sec-ch-ua-platform: "Linux"',
  'Upgrade-Insecure-Requests: 1',
  'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8',
  'Sec-Fetch-Site: none',
  'Sec-Fetch-Mode: navigate',
  'Sec-Fetch-User: ?1',
  'Sec-Fetch-Dest: document',
  'Accept-Language: en-US,en;q=0.9',
];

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
    const [port, script] = [await freePort(), join(import.meta.dirname, 'peers/express.ts')];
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
    const { Bellows, compression } = await race(`Express, ${title}`, servers, path, isRight, BROWSER_HEADERS);
    checkTarget('rate against compression', Bellows.rate / compression.rate, { atLeast });
  }
  await Promise.all(servers.map((server) => server.stop()));
}
