import { DiskStore, PersistentTiers, redisStoreIn } from '@bellows/cache';
import { CompressionPool } from '@bellows/codec';
import { retainsAnything, type Config } from '@bellows/config';
import { DictionaryStore, SiteTrainer } from '@bellows/dictionary';
import { journalOf, PurgeWatch } from '@bellows/http-cache';
import { JobScheduler, type Cluster } from '@bellows/queue';
import { RetentionStore } from '@bellows/retention';
import { unreadableReporter } from '@bellows/static';
import { SYSTEM_CLOCK, type Telemetry } from '@bellows/telemetry';
import { FileHasher } from './file-hasher.ts';
import { Inventory } from './inventory.ts';
import { OnDemandScheduler } from './on-demand.ts';
import { planSites, type SitePlan } from './plan/site-plan.ts';
import { Retainer } from './retainer.ts';
import { SiteDictionaryBuilder } from './site-dictionary/site-dictionary-builder.ts';
import { WarmUp, type WarmUpStep } from './warm-up.ts';

/** The components that fill the cache. The server and `bellows warm` drive them differently. */
export interface Background {
  disk: DiskStore;
  persistent: PersistentTiers;
  pool: CompressionPool;
  scheduler: JobScheduler;
  inventory: Inventory;
  onDemand: OnDemandScheduler;
  dictionaries: DictionaryStore;
  warmUp: WarmUp;
  sites: readonly SitePlan[];
  siteDictionaries: SiteDictionaryBuilder;
  /** Set if `retain` is on anywhere. */
  retainer: Retainer | undefined;
}

export interface BackgroundOptions {
  /** `node` runs beside HTTP workers, `embedded` inside a host application, and `deploy` is `bellows warm`. */
  role: 'node' | 'embedded' | 'deploy';
  cluster: Cluster;
  telemetry: Telemetry;
  onStep: (step: WarmUpStep) => void;
}

export async function createBackground(
  config: Config,
  { role, cluster, telemetry, onStep }: BackgroundOptions,
): Promise<Background> {
  const { log } = telemetry;
  const disk = new DiskStore(config.cache, telemetry);
  const persistent = new PersistentTiers(disk, cluster.stores, cluster.connected, role === 'deploy');
  const usualThreads = { deploy: config.cores, node: Math.ceil(config.cores / 2), embedded: 1 }[role];
  const pool = new CompressionPool(config.background.threads ?? usualThreads, log, role === 'embedded');
  if (config.background.enabled) cluster.redis?.work(pool);
  const scheduler = new JobScheduler(
    config,
    persistent,
    pool,
    telemetry,
    cluster.redis?.createQueue(persistent),
  );
  const hasher = new FileHasher(config, disk);
  const onError = unreadableReporter(log);
  const sites = await planSites(config, log);
  const inventory = new Inventory(
    sites.flatMap(({ mounts }) => mounts),
    hasher,
  );
  const warmUp = new WarmUp(config, inventory, hasher, scheduler, onStep);
  const dictionaries = new DictionaryStore(config, persistent, scheduler, onError);
  const trainer = new SiteTrainer(persistent, pool, telemetry);
  const purges = new PurgeWatch(journalOf(config, redisStoreIn(cluster.stores)?.connection), SYSTEM_CLOCK);
  return {
    disk,
    persistent,
    pool,
    scheduler,
    inventory,
    onDemand: new OnDemandScheduler(config, hasher, scheduler, onError),
    warmUp,
    dictionaries,
    sites,
    siteDictionaries: new SiteDictionaryBuilder(
      { sites, trainer, purges, inventory, dictionaries, warmUp },
      onError,
    ),
    retainer: retainsAnything(config)
      ? new Retainer(config, sites, new RetentionStore(persistent, purges), hasher)
      : undefined,
  };
}
