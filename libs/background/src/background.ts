import { DiskStore, PersistentTiers } from '@bellows/cache';
import { CompressionPool } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { DictionaryStore } from '@bellows/dictionary';
import { JobScheduler, type Cluster } from '@bellows/queue';
import { unreadableReporter } from '@bellows/static';
import type { Telemetry } from '@bellows/telemetry';
import { FileHasher } from './file-hasher.ts';
import { Inventory } from './inventory.ts';
import { mountsOf } from './mounts.ts';
import { OnDemandScheduler } from './on-demand.ts';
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
  const inventory = new Inventory(await mountsOf(config, log), hasher);
  return {
    disk,
    persistent,
    pool,
    scheduler,
    inventory,
    onDemand: new OnDemandScheduler(config, hasher, scheduler, unreadableReporter(log)),
    warmUp: new WarmUp(config, inventory, hasher, scheduler, onStep),
    dictionaries: new DictionaryStore(config, persistent, scheduler, unreadableReporter(log)),
  };
}
