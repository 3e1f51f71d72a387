import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import type { BytesEntry, Entry } from './entry.ts';

export type Tier = 'memory' | 'disk' | 'redis';
export type Eventually<T> = T | Promise<T>;

/** `full`: only entries that were to be spared could have made room. `too-large`: it can never fit. */
export type PutResult = 'stored' | 'full' | 'too-large';

export interface Usage {
  entries: number;
  bytes: number;
  /** Infinity when there is no limit. */
  budget: number;
}

/**
 * One tier of the cache: immutable entries within a byte budget, least recently used out first.
 * A damaged entry is removed, counted and reported as absent. Other failures throw.
 */
export interface Store {
  readonly tier: Tier;
  get(key: string): Eventually<Entry | undefined>;
  /** Each body's size, without reading or checking it; undefined where there is no entry. */
  sizes(keys: readonly string[]): Eventually<(number | undefined)[]>;
  put(key: string, entry: BytesEntry): Eventually<PutResult>;
  /** Marks entries as just used. */
  touch(keys: readonly string[]): Eventually<void>;
  delete(key: string): Eventually<void>;
  keys(): AsyncIterable<string> | Iterable<string>;
  usage(): Eventually<Usage>;
}

const FAULTS = {
  damaged: 'holds a damaged entry, which is dropped and built again',
  read: 'cannot be read, so responses may be less compressed',
  write: 'cannot be written, so responses may be less compressed',
};

/** Counts every fault, and logs each kind once. */
export function reportFault(tier: Tier, fault: keyof typeof FAULTS, cause: unknown): void {
  metrics.cacheFaults.of(tier, fault).value++;
  log.once(`${tier}-${fault}`, `The ${tier} cache ${FAULTS[fault]}: ${errorMessage(cause)}`);
}
