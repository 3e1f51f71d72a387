import { setTimeout as delay } from 'node:timers/promises';
import { purge, type EntryWrite } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { stampText, type WatchList } from '@bellows/files';
import { connectCluster, type Cluster } from '@bellows/queue';
import { unreadableReporter, type OnError } from '@bellows/static';
import type { Member, Metrics, Telemetry } from '@bellows/telemetry';
import { createBackground, type Background } from './background.ts';
import { ClusterWatch, NO_JOBS, sampleQueue } from './cluster-watch.ts';
import { keepRetaining } from './keep-retaining.ts';
import { hasWork, type ClusterStatus, type WorkBatch } from './messages.ts';
import { prebuildDeltas } from './prebuild-deltas.ts';
import { repeat } from './repeat.ts';
import { pauseAfterScan } from './scan-pause.ts';
import { suggestImmutable } from './suggest-immutable.ts';
import { TierSync } from './tier-sync.ts';
import type { WarmUpStep } from './warm-up.ts';
import { watchListOf } from './watch-list.ts';

const TRIM_INTERVAL = 2000;
const PURGE_INTERVAL = 500;
const SAVE_INTERVAL = 60_000;
const JOB_DRAIN = 500;
const THROTTLE_TIME = 1500;
/** A new process hashes the site's compressible files, so one with more bytes than this keeps its process. */
const MAX_BYTES_TO_HASH_AGAIN = 256e6;

/** The background work of a serving node. It runs until its process or thread ends. */
export class NodeService {
  readonly cluster: Cluster;
  readonly #config: Config;
  readonly #background: Background;
  readonly #tierSync: TierSync;
  readonly #onError: OnError;
  readonly #endThrottle: NodeJS.Timeout;
  #watch: ClusterWatch | undefined;
  /** Deltas are built one pass at a time, since a pass holds whole files in memory. */
  #lastDeltaPass: Promise<unknown> = Promise.resolve();
  #openPasses = 0;
  /** Applies to the first scan only. */
  #warmed: WatchList | undefined;
  /** Scans, writes and purges. */
  #openTasks = 0;
  #lastWorkAt = performance.now();

  /** `warmed` is what `idle` gave in an earlier process. Files that have not changed since are not warmed again. */
  static async start(
    config: Config,
    role: 'node' | 'embedded',
    telemetry: Telemetry,
    warmed?: WatchList,
  ): Promise<NodeService> {
    const cluster = await connectCluster(config, telemetry);
    cluster.redis?.reportHealth();
    const onStep = ({ result }: WarmUpStep): void => {
      if (result.status === 'full')
        telemetry.log.warnThrottled(
          'warm-full',
          'Warm-up stopped: the site does not fit in cache.size. The rest is compressed as it is requested.',
        );
    };
    const background = await createBackground(config, { role, cluster, telemetry, onStep });
    if (role === 'node' && !warmed) void suggestImmutable(config, background.sites, telemetry.log);
    return new NodeService(config, background, cluster, telemetry, warmed);
  }

  private constructor(
    config: Config,
    background: Background,
    cluster: Cluster,
    telemetry: Telemetry,
    warmed: WatchList | undefined,
  ) {
    const { disk, persistent, pool, inventory, retainer, siteDictionaries } = background;
    const { redis } = cluster;
    this.cluster = cluster;
    this.#warmed = warmed;
    this.#config = config;
    this.#background = background;
    this.#tierSync = new TierSync(persistent, config.background.maxJobs);
    this.#onError = unreadableReporter(telemetry.log);
    this.#endThrottle = setTimeout(() => (pool.isThrottled = false), THROTTLE_TIME);
    void cluster.connected.then(() => {
      // When Redis recovers, another pass uploads what was built without it, and queues what is still missing.
      const onRecover = (): void => {
        retainer?.renewAll();
        void this.#warmFiles([...inventory.files.keys()]);
      };
      if (siteDictionaries.isUsed) void repeat(PURGE_INTERVAL, () => siteDictionaries.catchUp());
      // The rules may have changed since the last process.
      if (!warmed) void siteDictionaries.checkAll();
      if (retainer) void keepRetaining(retainer, config.background.rescan, this.#onError);
      this.#watch = redis && new ClusterWatch(redis, telemetry.metrics, onRecover);
      const isDone = warmed !== undefined && config.background.rescan === undefined;
      if (config.background.warm && config.compression.onDemand && !isDone) void this.#keepWarm();
    });
    void repeat(TRIM_INTERVAL, () => disk.trim().catch((error: unknown) => disk.reportFault('write', error)));
    void repeat(SAVE_INTERVAL, () => disk.save());
    telemetry.beforeReport(() => this.#sample(telemetry.metrics));
  }

  accept(batch: WorkBatch): void {
    const { used, fetched, files, bodies, deltas, pages, retained, busy } = batch;
    const { onDemand, dictionaries, pool, warmUp, siteDictionaries, retainer } = this.#background;
    this.#tierSync.markUsed(used);
    this.#tierSync.markFetched(fetched);
    // Where not everything fits, a second variant of one file would evict the only one of another.
    for (const file of files) if (!file.isOptional || !warmUp.isSiteTooLarge) onDemand.enqueueFile(file);
    for (const body of bodies) onDemand.enqueueBody(body);
    for (const delta of deltas) dictionaries.enqueue(delta);
    for (const page of pages) siteDictionaries.accept(page);
    for (const work of retained) void retainer?.accept(work, this.#onError);
    if (hasWork(batch)) this.#lastWorkAt = performance.now();
    if (!busy) return;
    // An engine repeats `busy` for as long as its load guard is engaged.
    pool.isThrottled = true;
    this.#endThrottle.refresh();
  }

  /** Writes the response cache's entries to the disk and the shared tiers. */
  async store(entries: readonly EntryWrite[]): Promise<void> {
    const { persistent } = this.#background;
    // Bodies come first, so that no node finds a record without its body.
    for (const replaces of [false, true])
      await this.#asTask(
        Promise.all(
          entries.filter((entry) => entry.replaces === replaces).map((entry) => persistent.write(entry)),
        ),
      );
    this.#lastWorkAt = performance.now();
  }

  /** Queues every file. Resolves to their number. */
  async warm(): Promise<number> {
    const { inventory } = this.#background;
    await this.#asTask(inventory.scan(this.#onError));
    void this.#warmFiles([...inventory.files.keys()]);
    return inventory.files.size;
  }

  /** Empties the shared tiers and the disk. Resolves to the number of entries. */
  async purge(): Promise<number> {
    let removed = 0;
    await this.cluster.connected;
    for (const store of this.cluster.stores) removed += (await purge(store)).removed;
    await this.cluster.redis?.jobs.forgetFailures();
    return removed + (await this.#asTask(purge(this.#background.disk))).removed;
  }

  /** Registers this node with the cluster, and returns the cluster's status. */
  async heartbeat(self: Member): Promise<ClusterStatus> {
    return (await this.cluster.redis?.heartbeat(self)) ?? { members: null, failures: [] };
  }

  /**
   * Whether the process may end: no job is open, and none has arrived for `quietTime`. If so, it resolves to the paths
   * whose change calls for a new process. `needed` means that the answer will not change.
   */
  async idle(quietTime: number): Promise<WatchList | 'busy' | 'needed'> {
    const { inventory, disk, retainer, siteDictionaries } = this.#background;
    const { background, compression } = this.#config;
    const bytes = [...inventory.files.values()].reduce((sum, { size }) => sum + size, 0);
    // With Redis, this process takes the cluster's jobs and reports the node's presence.
    if (this.cluster.redis || bytes > MAX_BYTES_TO_HASH_AGAIN) return 'needed';
    if (retainer || siteDictionaries.hasSamples) return 'needed';
    const isBusy = (): boolean => {
      const { waiting, active } = this.#counts();
      return (
        waiting + active + this.#openPasses + this.#openTasks > 0 ||
        performance.now() - this.#lastWorkAt < quietTime
      );
    };
    if (isBusy()) return 'busy';
    const followsChanges = background.warm && compression.onDemand && background.rescan !== undefined;
    const watched = await watchListOf([disk.marker], followsChanges ? inventory.roots : []);
    if (typeof watched === 'string') return watched;
    // These come after the stamps, so that they see every change that the stamps include.
    if (followsChanges) await this.#warmChanges();
    await disk.trim().catch((error: unknown) => disk.reportFault('write', error));
    return isBusy() ? 'busy' : watched;
  }

  async stop(): Promise<void> {
    await Promise.all([this.#background.disk.close(), this.cluster.redis?.close(JOB_DRAIN)]);
  }

  async #warmFiles(names: readonly string[]): Promise<void> {
    this.#openPasses++;
    const background = this.#background;
    const inTurn = (pass: () => Promise<unknown>): Promise<unknown> =>
      (this.#lastDeltaPass = this.#lastDeltaPass.then(pass));
    // A file is offered as a dictionary only once it is stored as one, so that does not wait for any compression.
    await Promise.all([
      background.warmUp.add(names),
      inTurn(() => prebuildDeltas(background, names, this.#onError, () => [])),
    ]);
    await inTurn(() => prebuildDeltas(background, names, this.#onError));
    await inTurn(() => background.siteDictionaries.warm(names));
    this.#openPasses--;
    this.#lastWorkAt = performance.now();
  }

  #asTask<Result>(task: Promise<Result>): Promise<Result> {
    this.#openTasks++;
    return task.finally(() => this.#openTasks--);
  }

  /** Resolves to the number of files that are new or changed, once they are queued. */
  async #warmChanges(): Promise<number> {
    const { inventory } = this.#background;
    const warmed = this.#warmed;
    this.#warmed = undefined;
    const changed = (await this.#asTask(inventory.scan(this.#onError))).filter((name) => {
      const file = warmed && inventory.files.get(name);
      return !file || warmed.get(file.ref.root + file.ref.path) !== stampText(file.stamp);
    });
    if (changed.length > 0) void this.#warmFiles(changed);
    return changed.length;
  }

  async #keepWarm(): Promise<void> {
    const interval = this.#config.background.rescan;
    for (;;) {
      const startedAt = performance.now();
      const changed = await this.#warmChanges();
      if (interval === undefined) return;
      // Time spent hashing changed files is needed work, and does not lengthen the pause.
      await delay(changed > 0 ? interval : pauseAfterScan(interval, startedAt));
    }
  }

  #counts(): { waiting: number; active: number; sent: number } {
    const { scheduler, warmUp, onDemand, dictionaries, siteDictionaries, retainer } = this.#background;
    const { waiting, active, sent } = scheduler.counts();
    const pending =
      waiting +
      warmUp.remaining +
      onDemand.pending +
      dictionaries.pending +
      siteDictionaries.pending +
      (retainer?.pending ?? 0);
    return { waiting: Math.max(pending, sent + active > 0 ? 0 : this.#openPasses), active, sent };
  }

  #sample(metrics: Metrics): void {
    const { scheduler, disk } = this.#background;
    const { sent, ...local } = this.#counts();
    sampleQueue(metrics, this.#watch?.counts ?? NO_JOBS, local, sent);
    metrics.queueAge.of().value = scheduler.oldestAge / 1000;
    if (this.#config.cache.size < Infinity) metrics.cacheBudget.of('disk').value = this.#config.cache.size;
    metrics.cacheBytes.of('disk').value = disk.bytes;
  }
}
