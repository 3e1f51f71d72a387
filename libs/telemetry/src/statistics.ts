// What the admin API's /api/stats returns, and the dashboard draws.
import type { PathTotal } from './top-paths.ts';

/** Something that is wrong now. */
export interface Problem {
  /** With an `error`, requests fail. With a `warning`, they are still answered. */
  severity: 'error' | 'warning';
  kind:
    | 'server-errors'
    | 'upstream'
    | 'certificate'
    | 'redis'
    | 'cache-faults'
    | 'failed-jobs'
    | 'queue-stuck'
    | 'restarts'
    | 'reload-refused'
    | 'load-guard'
    | 'overloaded';
  message: string;
}

/** A heartbeat. Members of other releases read and write it too, so a field may only be added, as optional. */
export interface Member {
  name: string;
  role: 'node' | 'worker';
  version: string;
  requests: number;
  savedBytes: number;
  built: number;
  load: number;
  /** Its five worst. */
  problems?: Problem[];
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
  /** Responses by class, such as `5xx`. */
  statusClasses: Record<string, number>;
  /** The 95th percentile of the latency in seconds, for each source that had a response. */
  p95: Record<string, number>;
}

/** In seconds. The percentiles are estimates: they are interpolated within the histogram's buckets, and at most 60. */
export interface Latency {
  source: 'file' | 'upstream' | 'none';
  requests: number;
  p50: number;
  p95: number;
  p99: number;
}

export interface UpstreamStatistics {
  upstream: string;
  /** False while it is draining or disabled. */
  active: boolean;
  /** A `failing` upstream fails many requests, but is not avoided as one that is `down` is. */
  health: 'up' | 'failing' | 'down';
  openRequests: number;
  responses: number;
  /** Its own 5xx responses, and the kinds of `bellows_upstream_errors_total`. */
  errors: Record<'serverError' | 'connect' | 'timeout' | 'broken', number>;
}

export interface Tally {
  reason: string;
  meaning: string;
  requests: number;
}

/** The figures are this node's, unless a field says otherwise. */
export interface Statistics {
  name: string;
  role: Member['role'];
  version: string;
  /** Errors come first. A reset does not clear them. */
  problems: Problem[];
  /** The last minute, which a reset does not clear. */
  recent: { requests: number; serverErrors: number; latency: Latency[] };
  /** False where responses are not counted: in a worker, and with `admin.requestMetrics` off. */
  countsRequests: boolean;
  /** When the counts below started. */
  since: string;
  requests: number;
  sourceBytes: number;
  sentBytes: number;
  /** The share of compressible responses that were served from a stored variant. Null until there is one. */
  hitRatio: number | null;
  /** Stored deltas only. `savedBytes` is relative to the ordinary variants. */
  deltas: { requests: number; savedBytes: number };
  /** All responses that were compressed against a dictionary, ahead or at request time. */
  dictionaries: { requests: number; sourceBytes: number; sentBytes: number };
  /** Responses by status code. */
  statuses: Record<string, number>;
  upstreams: UpstreamStatistics[];
  /** Requests that got 429, by limit. */
  rateLimited: Record<string, number>;
  /** Null where the forward proxy is off. */
  forwardProxy: { tunnels: number; refusals: Record<string, number> } | null;
  /** The first to expire comes first. `expires` is in seconds since 1970. */
  certificates: { file: string; expires: number }[];
  codings: Record<string, number>;
  declined: Tally[];
  /** Requests by `CACHE_RESULTS`, and responses by `NOT_STORED`. Both are empty until `proxy.cache` has seen one. */
  responseCache: Record<'results' | 'notStored', Tally[]>;
  /** The `bytes` and `budget` of the Redis tier are the cluster's. */
  tiers: { tier: string; bytes: number; budget: number | null; hits: number }[];
  /** With Redis, `states` includes the cluster's jobs, and `failures` is the cluster's. */
  queue: { states: Record<string, number>; oldestSeconds: number; failures: FailedJob[] };
  guard: { load: number; high: number; engaged: boolean };
  /** Redis and the upstreams, by name. */
  health: Record<string, boolean>;
  savers: PathTotal[];
  misses: PathTotal[];
  /** The paths with the most 5xx responses. */
  errors: PathTotal[];
  /** The cluster. Null without Redis. */
  members: Member[] | null;
  /** Rates are per second. */
  history: Point[];
}
