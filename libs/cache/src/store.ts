import { errorMessage } from '@bellows/files';
import type { MaybePromise } from '@bellows/http';
import type { Telemetry } from '@bellows/telemetry';
import type { BytesEntry, Entry } from './entry.ts';

/** A tier's name in metrics and logs, such as `memory`, `disk` or `redis`. */
export type Tier = string;

/** `full`: only pinned entries could have made room. `too-large`: the entry exceeds the tier's limit. */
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
  readonly reportFault: FaultReporter;
  get(key: string): MaybePromise<Entry | undefined>;
  /** Each body's size, without reading or checking it; undefined where there is no entry. */
  sizes(keys: readonly string[]): MaybePromise<(number | undefined)[]>;
  put(key: string, entry: BytesEntry): MaybePromise<PutResult>;
  /** Marks entries as just used. */
  touch(keys: readonly string[]): MaybePromise<void>;
  delete(key: string): MaybePromise<void>;
  keys(): AsyncIterable<string> | Iterable<string>;
  usage(): MaybePromise<Usage>;
}

/** A tier that all nodes share, behind the disk. `shared-stores.ts` lists them. */
export interface SharedStore extends Store {
  /** While it is false, the tier is skipped. */
  readonly isUp: boolean;
  /** Its address, without any password. */
  readonly location: string;
  /** The largest body that the tier accepts. */
  readonly entryLimit: number;
  /** Evictions by the whole cluster, as of the last `usage` call. */
  readonly evictions: number;
  whenUp(ms: number): Promise<boolean>;
  get(key: string): Promise<BytesEntry | undefined>;
  sizes(keys: readonly string[]): Promise<(number | undefined)[]>;
  /**
   * Without `evict`, the result is `full` for an entry that does not fit in the free space. An entry that is there stays,
   * unless `replaces` is true or is its digest.
   */
  put(key: string, entry: BytesEntry, evict?: boolean, replaces?: boolean | string): Promise<PutResult>;
  /** Marks entries as just used, and returns the keys that are not stored. */
  touchAndListAbsent(keys: readonly string[]): Promise<string[]>;
  close(): void;
}

/** What a request needs of a shared tier. */
export type SharedReader = Pick<SharedStore, 'tier' | 'isUp' | 'get' | 'sizes' | 'reportFault'>;

const FAULTS = {
  damaged: 'holds a damaged entry, which is dropped and built again',
  read: 'cannot be read, so responses may be less compressed',
  write: 'cannot be written, so responses may be less compressed',
};

export type FaultReporter = (fault: keyof typeof FAULTS, cause: unknown) => void;

/** The reporter counts every fault of the tier, and logs each kind once. */
export function createFaultReporter(tier: Tier, { log, metrics }: Telemetry): FaultReporter {
  return (fault, cause) => {
    metrics.cacheFaults.of(tier, fault).value++;
    log.warnThrottled(`${tier}-${fault}`, `The ${tier} cache ${FAULTS[fault]}: ${errorMessage(cause)}`);
  };
}
