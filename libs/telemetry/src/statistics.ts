// What the admin API's /api/stats returns, and the dashboard draws.
import type { PathTotal } from './top-paths.ts';

export interface Member {
  name: string;
  role: 'node' | 'worker';
  version: string;
  requests: number;
  savedBytes: number;
  built: number;
  load: number;
}

export interface FailedJob {
  key: string;
  cause: string;
}

export interface Point {
  /** Seconds since 1970. */
  time: number;
  requests: number;
  savedBytes: number;
  load: number;
  queued: number;
}

export interface Tally {
  reason: string;
  meaning: string;
  requests: number;
}

export interface Statistics {
  name: string;
  version: string;
  /** When the counts below started. */
  since: string;
  requests: number;
  sourceBytes: number;
  sentBytes: number;
  /** The share of compressible responses that were served from a stored variant. Null until there is one. */
  hitRatio: number | null;
  /** `savedBytes` is relative to the ordinary variants. */
  deltas: { requests: number; savedBytes: number };
  codings: Record<string, number>;
  declined: Tally[];
  /** Requests by `CACHE_RESULTS`, and responses by `NOT_STORED`. Both are empty until `proxy.cache` has seen one. */
  responseCache: Record<'results' | 'notStored', Tally[]>;
  tiers: { tier: string; bytes: number; budget: number | null; hits: number }[];
  queue: { states: Record<string, number>; oldestSeconds: number; failures: FailedJob[] };
  guard: { load: number; high: number; engaged: boolean };
  /** Redis and the upstreams, by name. */
  health: Record<string, boolean>;
  savers: PathTotal[];
  misses: PathTotal[];
  /** Null without Redis. */
  members: Member[] | null;
  /** Rates are per second. */
  history: Point[];
}
