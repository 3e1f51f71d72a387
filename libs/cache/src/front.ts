import type { Demand } from './demand.ts';
import type { Quick } from './quick.ts';
import type { Tiers } from './tiers.ts';

/** An HTTP worker's side of the cache, which all its sites and rules share. */
export interface Front {
  readonly tiers: Tiers;
  readonly quick: Quick;
  readonly demand: Demand;
}
