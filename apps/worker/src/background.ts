import { DiskStore } from '@bellows/cache/disk/disk-store';
import { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { Filler } from '@bellows/queue/filler';
import { Hasher } from '@bellows/static/background/hasher';
import { Inventory } from '@bellows/static/background/inventory';
import { OnDemand } from '@bellows/static/background/on-demand';
import { WarmUp, type Step } from '@bellows/static/background/warm-up';
import { createPolicy } from '@bellows/static/policy';
import { Site } from '@bellows/static/site';

/** The parts that fill the cache, wired together. A server and `bellows warm` drive them differently. */
export interface Background {
  disk: DiskStore;
  pool: Pool;
  filler: Filler;
  inventory: Inventory;
  onDemand: OnDemand;
  warmUp: WarmUp;
}

export function createBackground(
  config: Config,
  defaultThreads: number,
  onStep: (step: Step) => void,
): Background {
  const site = new Site(config);
  const disk = new DiskStore(config.cache);
  const pool = new Pool(config.background.threads ?? defaultThreads);
  const filler = new Filler(config, disk, pool);
  const hasher = new Hasher(config, site, disk);
  const inventory = new Inventory(site, createPolicy(config), hasher);
  const onDemand = new OnDemand(hasher, filler, config.background.maxJobs);
  const warmUp = new WarmUp(config, inventory, hasher, filler, onStep);
  return { disk, pool, filler, inventory, onDemand, warmUp };
}
