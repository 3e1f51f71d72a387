// What a runtime and its background thread say to each other.
import { deserialize, serialize } from 'node:v8';
import type { ClusterStatus, RpcMessage, WorkBatch } from '@bellows/background';
import type { BytesEntry, EntryWrite, Tier } from '@bellows/cache';
import type { Config } from '@bellows/config';
import type { LogRecord, Member, MetricsReport } from '@bellows/telemetry';

export interface ThreadData {
  config: Config;
  /** Whether requests read the shared tiers through the thread. */
  servesLookups: boolean;
}

export interface ThreadProcedures {
  report(): MetricsReport;
  get(lookup: { tier: Tier; key: string }): Promise<BytesEntry | undefined>;
  sizes(lookup: { tier: Tier; keys: readonly string[] }): Promise<(number | undefined)[]>;
  store(entries: EntryWrite[]): Promise<void>;
  warm(): Promise<number>;
  purge(): Promise<number>;
  heartbeat(self: Member): Promise<ClusterStatus>;
  stop(): Promise<void>;
}

export type ToThread = WorkBatch | RpcMessage;
export type FromThread = { type: 'ready' } | { type: 'log'; record: LogRecord } | RpcMessage;

/** `postMessage` alone would turn a Buffer into a Uint8Array, and copy all of the memory that it is a view of. */
export const encodeMessage = (message: ToThread | FromThread): Uint8Array => serialize(message);
export const decodeMessage = <Message>(bytes: Uint8Array): Message => deserialize(bytes) as Message;
