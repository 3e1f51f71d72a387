// What the primary and its children say to each other.
import type { ClusterStatus, RpcMessage, WorkBatch } from '@bellows/background';
import type { Config } from '@bellows/config';
import type { ExplainQuery, Explanation } from '@bellows/engine';
import type { LogRecord, Member, MetricsReport } from '@bellows/telemetry';

/** What a child can be asked. Each kind offers its own part. */
export interface Procedures {
  /** Sends a `MetricsReport` before it returns. */
  report(): void;
  /** Returns the number of entries removed. */
  purge(): Promise<number> | number;
  reopenLog(): void;
  explain(query: ExplainQuery): Promise<Explanation>;
  /** Returns the number of files, once they are queued. */
  warm(): Promise<number>;
  /** Tells the cluster of this node, and returns what there is to know of the cluster. */
  heartbeat(self: Member): Promise<ClusterStatus>;
}

/** A worker that `retires` is being replaced, and has no need to hurry its clients. */
export type ToChild =
  { type: 'start'; config: Config } | { type: 'stop'; retires: boolean } | WorkBatch | RpcMessage;

export type ToPrimary =
  /** Node 20 drops a message that reaches a cluster worker before its modules have loaded. */
  | { type: 'listening' }
  | { type: 'ready' }
  | { type: 'failed'; message: string }
  | { type: 'log'; record: LogRecord }
  | MetricsReport
  | WorkBatch
  | RpcMessage;

/** A work batch is a hint that later requests repeat, so it is dropped when this many messages are unsent. */
export const MAX_UNSENT = 100;
