// What the primary and its children say to each other.
import type { WantedBody, WantedFile } from '@bellows/cache/demand';
import type { Config } from '@bellows/config/config';
import type { LogRecord } from '@bellows/telemetry/log';
import type { Sample } from '@bellows/telemetry/metrics';

/** From an HTTP worker, by way of the primary, to the background process. */
export interface Demand {
  type: 'demand';
  files: WantedFile[];
  bodies: WantedBody[];
  /** Whether the sender's load guard is engaged. */
  busy: boolean;
  /** Keys, least recently used first. */
  used: string[];
  /** Keys that were found in Redis. */
  fetched: string[];
}

export type ToChild = { type: 'start'; config: Config } | { type: 'report' } | { type: 'stop' } | Demand;

export type ToPrimary =
  /** Node 20 drops a message that reaches a cluster worker before its modules have loaded. */
  | { type: 'listening' }
  | { type: 'ready' }
  | { type: 'failed'; message: string }
  | { type: 'log'; record: LogRecord }
  | { type: 'samples'; samples: Sample[]; asked: boolean }
  | Demand;

/** Demand is a hint that later requests repeat, so it is dropped when this many messages are unsent. */
export const MAX_UNSENT = 100;
