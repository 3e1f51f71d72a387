// An engine and its background work in the test's own process, with no timer between them.
import { createBackground } from '@bellows/background';
import { NO_BACKGROUND } from '@bellows/cache';
import { loadSiteOptions } from '@bellows/engine';
import { connectCluster } from '@bellows/queue';
import { closeEngines, engineWith } from './engine.ts';
import { folder } from './folder.ts';
import { configWith, fakeClock, recordingTelemetry } from './in-process.ts';

const live = new Set();
const fail = (path, error) => Promise.reject(new Error(path, { cause: error }));

/** For `afterEach`. */
export async function closeNodes() {
  await Promise.all([closeEngines(), ...[...live].flatMap(({ disk, pool }) => [disk.close(), pool.close()])]);
  live.clear();
}

/** Nodes with the same `cacheDir` share what they store. `wait` moves the engine's clock. */
export async function nodeWith(given, cacheDir = folder()) {
  const settings = {
    ...given,
    cache: { dir: cacheDir, ...given.cache },
    background: { threads: 1 },
    pool: { timeout: '1m' },
  };
  const [config, telemetry, clock] = [configWith(settings), recordingTelemetry(), fakeClock(Date.now())];
  const cluster = await connectCluster(config, telemetry);
  const background = await createBackground(config, { role: 'deploy', cluster, telemetry, onStep() {} });
  live.add(background);
  const client = {
    ...NO_BACKGROUND,
    enqueueBody: (work) => background.onDemand.enqueueBody(work),
    enqueueDelta: (work) => background.dictionaries.enqueue(work),
    enqueuePage: (work) => node.pages.push(work),
    enqueueRetain: (work) => node.retaining.push(background.retainer.accept(work, fail)),
  };
  const options = await loadSiteOptions(config, telemetry.log);
  const node = {
    ...engineWith(settings, { background: client, clock }, options),
    background,
    cacheDir,
    pages: [],
    retaining: [],
    wait: (seconds) => clock.advance(1000 * seconds),
    async retain() {
      const results = {};
      await background.retainer.scan(fail, ({ name, result }) => (results[name] = result));
      return results;
    },
    /** Builds the site dictionary and its deltas, as after a warm-up. */
    async train() {
      const [result] = await background.siteDictionaries.warm(await background.inventory.scan(fail), fail);
      node.wait(11);
      return result;
    },
  };
  return node;
}
