// Site dictionaries, on pages that were added after the dictionary was built.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { startBalancer } from '../support/balancer.ts';
import { serve } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { accepting, request } from '../support/client.ts';
import { seeded } from '../support/data.ts';
import { announced, decodeWith, holding } from '../support/dictionaries.ts';
import { folder, write } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { startWordPress } from '../support/wordpress.ts';
import { ACCEPT_ENCODING, BROWSER_HEADERS } from './browser.ts';
import { inTurn, ON_LOAD_CORE, wrk } from './load.ts';
import { MANUALS, splitManual } from './manuals.ts';
import { race, ratioOf } from './race.ts';
import { checkTarget, printTable } from './report.ts';
import { bellows, nginx, nginxProxy, peer, stopAll } from './servers.ts';

const GZIP = 'gzip on; gzip_comp_level 6; gzip_vary on;';
const WITH_DELTAS = `${ACCEPT_ENCODING}, dcb, dcz`;
const VISITS = 8;
/** How long a reader stays on the first page. Chromium fetches a dictionary when it is idle. */
const READING_TIME = 1500;
const DCB_HEADER = 36;
/** The pages of a load. A larger one would make a turn of one second depend on how often it came up. */
const LOAD = { pages: 40, maxSize: 200_000 };
const sum = (values) => values.reduce((total, each) => total + each, 0);

/** The bytes of these pages, each checked against its source, which the upstream may have extended. */
async function download({ port }, pages, headers, dictionary) {
  let total = 0;
  for (const [path, source] of Object.entries(pages)) {
    const { raw, coding } = await request(port, path, headers);
    if (!decodeWith(dictionary, raw, coding).subarray(0, source.length).equals(source))
      throw new Error(`${path} came back wrong in ${coding}`);
    total += raw.length;
  }
  return total;
}

async function dictionaryOf(server, page) {
  const path = await until(async () => announced(await server.get(page, accepting('br'))), 120_000);
  const { body, raw } = await server.get(path, accepting(ACCEPT_ENCODING));
  return { dictionary: body, wireBytes: raw.length };
}

/** Has the background build what these requests lack, and waits for it. */
async function fill(server, pages, headers, dictionary) {
  const isIdle = async () => (await delay(500), (await server.metric('bellows_queue_jobs')) === 0);
  for (let pass = 0; pass < 4; pass++) {
    await download(server, pages, headers, dictionary);
    await until(isIdle, 600_000);
  }
}

/** The bytes of visits of ten random pages, each in a new profile: pages and dictionary, with their headers, and with all assets. */
async function visitsTo(server, paths) {
  const [balancer, random] = [await startBalancer(() => server.port), seeded('visits')];
  for (let visit = 0; visit < VISITS; visit++) {
    const [browser, left] = [await openBrowser(), [...paths]];
    const page = await browser.newPage();
    for (let count = 0; count < 10; count++) {
      await page.goto(balancer.url + left.splice(random.below(left.length), 1)[0]);
      if (count === 0) await delay(READING_TIME);
    }
    await browser.close();
  }
  balancer.close();
  const isPage = ({ path }) => path.endsWith('.html') || path.startsWith('/_bellows/');
  const pages = balancer.seen.filter(isPage);
  const withHeaders = ({ bytes, headerBytes }) => bytes + headerBytes;
  return [pages.map(({ bytes }) => bytes), pages.map(withHeaders), balancer.seen.map(withHeaders)].map(sum);
}

/** The `zstd` command's dictionary of this size, under the same br 11. */
function trainedByZstd(known, added, size) {
  const home = folder(Object.fromEntries(Object.values(known).map((page, n) => [`pages/${n}`, page])));
  execFileSync('zstd', ['-q', '--train', '-r', 'pages', `--maxdict=${size}`, '-o', 'trained'], {
    cwd: home,
    stdio: 'pipe',
  });
  const dictionary = readFileSync(join(home, 'trained'));
  const bytes = sum(
    Object.values(added).map((page) => DCB_HEADER + brotliCompressSync(page, { dictionary }).length),
  );
  return { dictionary, wireBytes: brotliCompressSync(dictionary).length, bytes };
}

const rowOf = (name, bytes, gzip, { dictionary, wireBytes } = {}) => [
  name,
  bytes,
  (bytes / gzip).toFixed(3),
  dictionary?.length ?? '',
  wireBytes ?? '',
];
const HEADINGS = ['', 'bytes', 'against gzip 6', 'dictionary', 'as sent'];

async function files(name) {
  const { known, added, assets } = splitManual(name);
  const [root, paths] = [folder({ ...known, ...assets }), Object.keys(added)];
  const ours = await serve(root, { args: ['--site-dictionary', '--no-warm'] });
  const own = await dictionaryOf(ours, Object.keys(known)[0]);
  write(root, added);
  const asked = holding(own.dictionary, WITH_DELTAS);
  await fill(ours, { ...added, ...assets }, accepting(ACCEPT_ENCODING));
  await fill(ours, added, asked, own.dictionary);
  const plain = await serve(root, { args: ['--no-warm'], cacheDir: ours.cacheDir });
  const theirs = await nginx('nginx', `root ${root}; ${GZIP}`);

  const gzip = await download(theirs, added, accepting('gzip'));
  const bytes = await download(ours, added, asked, own.dictionary);
  const rivals = [own.dictionary.length, 16_384].map((size) => trainedByZstd(known, added, size));
  printTable(`The ${name} manual as files: ${paths.length} pages added to ${Object.keys(known).length}`, [
    HEADINGS,
    rowOf('br 11', await download(plain, added, accepting('br')), gzip),
    rowOf('site dictionary', bytes, gzip, own),
    ...rivals.map((rival) => rowOf('zstd --train', rival.bytes, gzip, rival)),
  ]);
  checkTarget('bytes against gzip 6', bytes / gzip, { atMost: 0.65 });
  const [withIt, without] = [await visitsTo(ours, paths), await visitsTo(plain, paths)];
  const [pages, withHeaders, all] = withIt.map((each, index) => 100 * (1 - each / without[index]));
  checkTarget('per cent saved on ten pages in Chromium', pages, { atLeast: 8 });
  console.log(`       with HTTP/1.1 headers in both directions: ${withHeaders.toFixed(2)}`);
  console.log(`       and with styles, scripts and images: ${all.toFixed(2)}`);
  await stopAll([ours, plain, theirs]);
}

async function proxied(name) {
  const flatten = (pages, start) =>
    Object.fromEntries(
      Object.entries(pages).map(([path, page]) => [start + path.replaceAll('/', '_'), page]),
    );
  const [manual, port] = [splitManual(name), await freePort()];
  const [known, added] = [manual.known, manual.added].map((pages) => flatten(pages, '/different/'));
  const root = folder(flatten({ ...manual.known, ...manual.added }, ''));
  const command = [process.execPath, join(import.meta.dirname, 'apps/application.ts'), port, root];
  const application = await peer('the application', port, [...ON_LOAD_CORE, ...command]);
  const ours = await bellows(undefined, {
    args: ['--upstream', `http://127.0.0.1:${port}`, '--site-dictionary'],
  });
  const theirs = await nginxProxy('nginx', port, GZIP);

  const random = seeded('traffic');
  const traffic = Object.entries(known)
    .map((page) => [random.below(65_536), page])
    .sort(([a], [b]) => a - b);
  await download(ours, Object.fromEntries(traffic.map(([, page]) => page)), accepting(ACCEPT_ENCODING));
  const own = await dictionaryOf(ours, Object.keys(known)[0]);
  // Requests with a cookie are not sampled, so the added pages stay out of any later dictionary.
  const asked = holding(own.dictionary, WITH_DELTAS, { cookie: 'session=1' });
  const gzip = await download(theirs, added, asked);
  const bytes = await download(ours, added, asked, own.dictionary);
  printTable(`The ${name} manual from an application, always differing`, [
    HEADINGS,
    rowOf(
      'without the dictionary',
      await download(ours, added, accepting(ACCEPT_ENCODING, { cookie: 'session=1' })),
      gzip,
    ),
    rowOf('site dictionary', bytes, gzip, own),
  ]);
  checkTarget('bytes against gzip 6', bytes / gzip, { atMost: 0.8 });

  const small = Object.entries(added).filter(([, page]) => page.length <= LOAD.maxSize);
  const loaded = Object.fromEntries(
    small.filter((_, index) => index % Math.ceil(small.length / LOAD.pages) === 0),
  );
  const headers = [
    ...BROWSER_HEADERS.filter((line) => !line.startsWith('Accept-Encoding')),
    ...Object.entries(asked).map(([field, value]) => `${field}: ${value}`),
  ];
  const paths = Object.keys(loaded);
  const script = inTurn(paths, { headersFor: () => headers });
  // At this rate, Node takes that long to compile its code.
  await wrk(ours.port, script, 15);
  const runs = await race('the same under load', [ours, theirs], {
    load: (server, seconds) => wrk(server.port, script, seconds),
    sample: async (server) => ({
      coding: (await request(server.port, paths[0], asked)).coding,
      bytes: Math.round((await download(server, loaded, asked, own.dictionary)) / paths.length),
    }),
  });
  console.log(
    `       bytes of these pages against nginx: ${ratioOf(runs.Bellows, runs.nginx, 'bytes').toFixed(2)}`,
  );
  checkTarget('rate against nginx', ratioOf(runs.Bellows, runs.nginx), { atLeast: 1 });
  await stopAll([ours, theirs, application]);
}

/** Installs WordPress with one post for each file in `posts/`. */
const INSTALL = `<?php
define('WP_INSTALLING', true);
require 'wp-load.php'; require 'wp-admin/includes/upgrade.php';
wp_install('A blog', 'admin', 'admin@example.com', true, '', 'password');
update_option('permalink_structure', '/%postname%/'); delete_option('rewrite_rules');
foreach (glob('posts/*') as $file)
  wp_insert_post(['post_name' => basename($file), 'post_title' => basename($file), 'post_content' => file_get_contents($file), 'post_status' => 'publish']);
echo 'installed';`;

/** Posts of about 700 words, from the paragraphs of the Python manual, in the default theme. */
async function wordPress() {
  const texts = Object.values(splitManual('Python').known)
    .map((page) =>
      [...String(page).matchAll(/<p>(.{100,}?)<\/p>/gs)].map(
        ([, text]) => `<p>${text.replace(/<.*?>/gs, '')}</p>`,
      ),
    )
    .filter((paragraphs) => paragraphs.length >= 14)
    .slice(0, 60);
  const posts = texts.map((paragraphs, n) => [`posts/post-${n}`, paragraphs.slice(0, 14).join('\n')]);
  const { root, php, stop } = await startWordPress({ ...Object.fromEntries(posts), 'set-up.php': INSTALL });
  const ours = await serve(root, { args: ['--php', `unix:${php.socket}`, '--no-warm', '--site-dictionary'] });
  if (!String((await ours.get('/set-up.php')).body).endsWith('installed'))
    throw new Error('WordPress was not installed');
  const paths = texts.map((_, n) => `/post-${n}/`);
  for (const path of paths.slice(0, 45)) await ours.get(path);
  await until(async () => (await ours.metric('bellows_queue_jobs')) === 0);
  const own = await dictionaryOf(ours, paths[0]);

  const cookie = { cookie: 'session=1' };
  const added = {};
  for (const path of paths.slice(45)) added[path] = (await ours.get(path, cookie)).body;
  const gzip = sum(Object.values(added).map((page) => gzipSync(page).length));
  const asked = holding(own.dictionary, WITH_DELTAS);
  const rows = [
    rowOf(
      'at request time, without the dictionary',
      await download(ours, added, accepting(ACCEPT_ENCODING, cookie)),
      gzip,
    ),
    rowOf('at request time', await download(ours, added, { ...asked, ...cookie }, own.dictionary), gzip, own),
  ];
  await fill(ours, added, asked, own.dictionary);
  await fill(ours, added, asked, own.dictionary);
  printTable(`WordPress: ${paths.length - 45} posts added to 45`, [
    HEADINGS,
    ...rows,
    rowOf('repeated, without the dictionary', await download(ours, added, accepting(ACCEPT_ENCODING)), gzip),
    rowOf('repeated', await download(ours, added, asked, own.dictionary), gzip, own),
  ]);
  await Promise.all([ours.stop(), stop()]);
}

export const DICTIONARY_CASES = {
  async 'dictionary-files'() {
    requirePrograms({ zstd: 'zstd' });
    for (const name of Object.keys(MANUALS)) await files(name);
  },
  async 'dictionary-proxied'() {
    for (const name of Object.keys(MANUALS)) await proxied(name);
  },
  'dictionary-wordpress': wordPress,
};
