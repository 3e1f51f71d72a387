// What the primary and its children say to each other.
import type { WantedBody, WantedDelta, WantedFile } from '@bellows/cache/demand';
import type { Config } from '@bellows/config/config';
import type { Leader } from '@bellows/telemetry/leaders';
import type { LogRecord } from '@bellows/telemetry/log';
import type { Sample } from '@bellows/telemetry/metric';
import type { FailedJob, Member } from '@bellows/telemetry/statistics';
import type { Explanation, Question } from '../pipeline/explain.ts';
import type { CallMessage } from './calls.ts';

/** From an HTTP worker, by way of the primary, to the background process. */
export interface Demand {
  type: 'demand';
  files: WantedFile[];
  bodies: WantedBody[];
  deltas: WantedDelta[];
  /** Whether the sender's load guard is engaged. */
  busy: boolean;
  /** Keys, least recently used first. */
  used: string[];
  /** Keys that were found in Redis. */
  fetched: string[];
}

export interface Report {
  type: 'report';
  samples: Sample[];
  savers: Leader[];
  misses: Leader[];
}

/** What a child can be asked. Each kind offers its own part. */
export interface Procedures {
  /** Sends a `Report` before it returns. */
  report(): void;
  /** Returns the number of entries removed. */
  purge(): Promise<number> | number;
  reopenLog(): void;
  explain(question: Question): Promise<Explanation>;
  /** Returns the number of files, once they are queued. */
  warm(): Promise<number>;
  /** Tells the cluster of this node, and returns what there is to know of the cluster. */
  meet(self: Member): Promise<{ members: Member[] | null; failures: FailedJob[] }>;
}

/** A worker that `retires` is being replaced, and has no need to hurry its clients. */
export type ToChild =
  { type: 'start'; config: Config } | { type: 'stop'; retires: boolean } | Demand | CallMessage;

export type ToPrimary =
  /** Node 20 drops a message that reaches a cluster worker before its modules have loaded. */
  | { type: 'listening' }
  | { type: 'ready' }
  | { type: 'failed'; message: string }
  | { type: 'log'; record: LogRecord }
  | Report
  | Demand
  | CallMessage;

/** Demand is a hint that later requests repeat, so it is dropped when this many messages are unsent. */
export const MAX_UNSENT = 100;
