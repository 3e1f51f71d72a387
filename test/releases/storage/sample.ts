// Has one version fill a disk cache, Redis and the queue. A sample is all that it stored, as plain JSON.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { CODINGS, noise, text } from '../../support/data.ts';
import { filesIn, folder } from '../../support/folder.ts';
import { startRedis } from '../../support/redis.ts';
import { until } from '../../support/until.ts';
import { failJob, waitingJobs } from './jobs.ts';
import { decodeBytes, encodeBytes, restoreRedis, snapshotRedis } from './redis-snapshot.ts';
import { APP, LIB, SampleSite, THEME } from './sample-site.ts';

const edition = (name, number) => `${text(500, name)} edition ${number}`;
const editions = (paths) =>
  Object.fromEntries(paths.map((path, index) => [path, edition(paths[0], index + 1)]));

const FILES = {
  ...editions(APP),
  ...editions(LIB),
  ...editions(THEME),
  '/index.html': edition('home', 1),
  '/no-gain.txt': encodeBytes(noise(320)),
};

/** What the first two deploys leave in the tiers. `holds` is the path of a dictionary that the client has. */
const STORED = [
  ...CODINGS.map((coding) => ({ path: '/index.html', accepts: coding })),
  { path: '/no-gain.txt', accepts: 'br' },
  { path: APP[1], accepts: 'br' },
  ...['dcb', 'dcz'].map((coding) => ({ path: APP[1], accepts: coding, holds: APP[0] })),
];

/** Three editions of the script, the theme and the application's script. */
const OFFERED = 5;
const [HEADER_SIZE, HASH_SIZE] = [64, 32];

const filesOf = (cacheDir) =>
  Object.fromEntries(
    filesIn(cacheDir)
      .sort()
      .map((path) => [relative(cacheDir, path), readFileSync(path)]),
  );

/** Whether these `[name, bytes]` have every offered edition, each in its file's history. */
function hasDictionaries(entries) {
  const ofKind = (kind) => entries.filter(([name]) => name.endsWith(`-${kind}`));
  const inHistories = ofKind('lineage').reduce(
    (sum, [, bytes]) => sum + (bytes.length - HEADER_SIZE) / HASH_SIZE,
    0,
  );
  return ofKind('dictionary').length === OFFERED && inHistories === OFFERED;
}

/** Resolves to the site's `files`, the `responses` that the version gave, and its `cacheDir` and `redis`. */
export async function fillStores(version) {
  const [redis, cacheDir, site] = [await startRedis(), folder(), new SampleSite(FILES)];
  const tiers = { redis, cacheDir };
  await failJob(version, redis);
  await site.warm(version, [APP[0], THEME[0]], tiers);
  await site.warm(version, [APP[1], '/index.html', '/no-gain.txt'], tiers);

  const node = await site.serve(version, tiers);
  const responses = [];
  for (const request of STORED) responses.push({ ...request, ...(await site.get(node, request)) });

  // No worker runs, so the jobs for a third edition wait: one variant and two deltas.
  await site.get(node, { path: APP[2], accepts: 'br, dcb, dcz', holds: APP[1] });
  await site.get(node, { path: LIB[0], accepts: 'br' });
  await until(async () => {
    const shared = (await redis.entries()).map(async (key) => [key, await redis.client.getBuffer(key)]);
    const stored = [await Promise.all(shared), Object.entries(filesOf(cacheDir))];
    return stored.every(hasDictionaries) && (await waitingJobs(redis)).length >= 3;
  });
  await node.stop();
  return { files: FILES, responses, ...tiers };
}

export async function sampleOf({ files, responses, cacheDir, redis }) {
  const disk = Object.entries(filesOf(cacheDir)).map(([name, bytes]) => [name, encodeBytes(bytes)]);
  return { files, responses, disk: Object.fromEntries(disk), redis: await snapshotRedis(redis) };
}

/** The reverse of `sampleOf`. */
export async function restoreSample({ files, responses, disk, redis: snapshot }) {
  const redis = await startRedis();
  await restoreRedis(redis, snapshot);
  const cacheDir = folder(
    Object.fromEntries(Object.entries(disk).map(([name, value]) => [name, decodeBytes(value)])),
  );
  return { files, responses, cacheDir, redis };
}
