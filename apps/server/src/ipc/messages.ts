// IPC messages between the primary and its child processes.
import type { NonceStore } from '@bellows/auth';
import type { ClusterStatus, RpcMessage, WorkBatch } from '@bellows/background';
import type { EntryWrite } from '@bellows/cache';
import type { Config } from '@bellows/config';
import type { ExplainQuery, Explanation } from '@bellows/engine';
import type { WatchList } from '@bellows/files';
import type { Coordinator, Notice } from '@bellows/http-cache';
import type { UpstreamReport, UpstreamStates } from '@bellows/proxy';
import type { RateStore } from '@bellows/rate-limit';
import type { LogRecord, Member, MetricsReport } from '@bellows/telemetry';

/** The procedures that the primary can call in a child. Each kind of child implements a subset. */
export interface Procedures {
  /** Sends a `MetricsReport` before it returns. */
  report(): void;
  /** Returns the number of entries removed. */
  purge(): Promise<number> | number;
  /** See `Purger.purge`. */
  purgeResponses(ids: string[]): Promise<string | undefined>;
  /** Passes on what another worker's response cache has announced. */
  notify(notice: Notice): Promise<void>;
  /** Writes the response cache's entries to the disk and Redis. */
  store(entries: EntryWrite[]): Promise<void>;
  reopenLog(): void;
  renewCertificates(pems: Config['pems']): void;
  reportUpstreams(): UpstreamReport[];
  setUpstreamStates(states: UpstreamStates): void;
  explain(query: ExplainQuery): Promise<Explanation>;
  /** Returns the number of files, once they are queued. */
  warm(): Promise<number>;
  /** See `NodeService.idle`. */
  idle(quietTime: number): Promise<WatchList | 'busy' | 'needed'>;
  /** Registers this node with the cluster, and returns the cluster's status. */
  heartbeat(self: Member): Promise<ClusterStatus>;
}

/** The procedures that an HTTP worker can call in the primary. */
export type PrimaryProcedures = NonceStore & Coordinator & RateStore;

export interface Start {
  config: Config;
  /** An HTTP worker's inherited sockets, for each port in order. */
  descriptors?: number[][] | undefined;
  /** For an HTTP worker: what the admin API has set. */
  upstreamStates?: UpstreamStates;
  /** For a background process that follows an idle one: the files as that one left them. */
  warmed?: WatchList | undefined;
}

/** `retires` is true when a reload replaces the worker, which then drains under the longer `limits.retireTimeout`. */
export type ToChild =
  ({ type: 'start' } & Start) | { type: 'stop'; retires: boolean } | WorkBatch | RpcMessage;

export type ToPrimary =
  /** Node 20 drops a message that reaches a cluster worker before its modules have loaded. */
  | { type: 'listening' }
  | { type: 'ready' }
  | { type: 'failed'; message: string }
  | { type: 'log'; record: LogRecord }
  | MetricsReport
  | WorkBatch
  | RpcMessage;

/** Work batches are dropped once this many messages are unsent. Later requests queue the same work again. */
export const MAX_UNSENT = 100;
