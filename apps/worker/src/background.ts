import { DiskStore } from '@bellows/cache/disk/disk-store';
import { Durable } from '@bellows/cache/durable';
import { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { Keeper } from '@bellows/dictionary/keeper';
import { Filler } from '@bellows/queue/filler';
import type { Shared } from '@bellows/queue/shared/connect';
import { Hasher } from '@bellows/static/background/hasher';
import { Inventory } from '@bellows/static/background/inventory';
import { OnDemand } from '@bellows/static/background/on-demand';
import { WarmUp, type Step } from '@bellows/static/background/warm-up';
import { mountsOf } from './mounts.ts';

/** The parts that fill the cache, wired together. A server and `bellows warm` drive them differently. */
export interface Background {
  disk: DiskStore;
  durable: Durable;
  pool: Pool;
  filler: Filler;
  inventory: Inventory;
  onDemand: OnDemand;
  keeper: Keeper;
  warmUp: WarmUp;
}

/** Undefined without Redis. It connects in its own time. */
export async function connectShared(config: Config): Promise<Shared | undefined> {
  const { url } = config.redis;
  return url && new (await import('@bellows/queue/shared/connect')).Shared(config, url);
}

export async function createBackground(
  config: Config,
  role: 'node' | 'deploy',
  shared: Shared | undefined,
  onStep: (step: Step) => void,
): Promise<Background> {
  const disk = new DiskStore(config.cache);
  const durable = new Durable(disk, shared?.store, role === 'deploy');
  const pool = new Pool(config.background.threads ?? Math.ceil(config.cores / (role === 'node' ? 2 : 1)));
  if (config.background.enabled) shared?.work(pool);
  const filler = new Filler(config, durable, pool, shared?.createQueue(durable));
  const hasher = new Hasher(config, disk);
  const inventory = new Inventory(await mountsOf(config), hasher);
  const onDemand = new OnDemand(config, hasher, filler);
  const warmUp = new WarmUp(config, inventory, hasher, filler, onStep);
  return {
    disk,
    durable,
    pool,
    filler,
    inventory,
    onDemand,
    warmUp,
    keeper: new Keeper(config, durable, filler),
  };
}
