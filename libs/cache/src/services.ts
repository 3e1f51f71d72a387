import type { Clock, Telemetry } from '@bellows/telemetry';
import type { BackgroundClient } from './background-client.ts';
import type { FastVariantCache } from './fast-variant-cache.ts';
import type { Tiers } from './tiers.ts';

/** An HTTP worker's side of the cache, which all its sites and rules share. */
export interface CacheServices {
  readonly tiers: Tiers;
  readonly fastVariants: FastVariantCache;
  readonly background: BackgroundClient;
  readonly telemetry: Telemetry;
  readonly clock: Clock;
}
