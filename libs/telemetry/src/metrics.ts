import { CACHE_RESULTS } from './cache-results.ts';
import { Histogram, Metric } from './metric.ts';

const TIERS = ['memory', 'disk', 'redis'];
const MODES = ['quick', 'inline', 'pool', 'stream', 'background'];

const counter = (name: string, help: string, labels?: string[], known?: string[]): Metric =>
  new Metric('counter', `${name}_total`, help, labels, known);
const gauge = (name: string, help: string, labels?: string[], known?: string[]): Metric =>
  new Metric('gauge', name, help, labels, known);

/** No label takes its value from a request, other than a status code. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- `Metrics` is derived from it
export const createMetrics = () => ({
  requests: counter('requests', 'Responses sent.', ['source', 'coding', 'outcome', 'status']),
  replays: counter('ready_responses', 'Requests answered with a ready response, without running the phases.'),
  sourceBytes: counter('source_bytes', 'Body bytes before compression.', ['coding'], ['identity']),
  sentBytes: counter('sent_bytes', 'Body bytes as sent.', ['coding'], ['identity']),
  deltaSavings: counter(
    'delta_saved_bytes',
    'Bytes that stored deltas saved over the ordinary variants. Request-time deltas are not counted.',
  ),
  siteDictionaries: counter(
    'site_dictionary_trainings',
    'Trainings of a site dictionary: a new one was `built`, the earlier one was `kept`, or any is `unprofitable`.',
    ['result'],
    ['built', 'kept', 'unprofitable'],
  ),
  retained: counter('retained_responses', 'Missing files and responses that `retain` served from the cache.'),
  latency: new Histogram(
    'request_duration_seconds',
    "Time from receiving a request's head to writing the response's last byte.",
    ['source'],
    ['file', 'upstream'],
  ),
  compressions: counter(
    'compressions',
    "Compressions: of a file (`quick`), of an upstream's body (`inline`, `pool`, `stream`), or at the best level (`background`).",
    ['mode'],
    MODES,
  ),
  compressionTime: new Histogram(
    'compression_duration_seconds',
    'Time in the encoder, for whole bodies.',
    ['mode'],
    ['quick', 'background'],
  ),
  poolWait: new Histogram('pool_wait_seconds', 'Time that request-time work waits for a thread.', [], []),
  streams: gauge('encoder_streams', 'Streaming encoders that are open.'),
  hits: counter('cache_hits', 'Requests whose variant was in this tier.', ['tier'], TIERS),
  misses: counter('cache_misses', 'Requests whose variant was not in this tier.', ['tier'], TIERS),
  cacheBytes: gauge('cache_bytes', "Bytes counted against a tier's budget.", ['tier'], TIERS),
  cacheBudget: gauge('cache_budget_bytes', "A tier's budget, if it has one.", ['tier']),
  evictions: counter('cache_evictions', 'Entries removed to make room.', ['tier'], TIERS),
  cacheFaults: counter('cache_faults', 'Damaged entries, and failed reads and writes.', ['tier', 'fault']),
  responseCache: counter(
    'response_cache_requests',
    'Requests where `proxy.cache` is on, by result.',
    ['result'],
    Object.keys(CACHE_RESULTS),
  ),
  notStored: counter(
    'response_cache_not_stored',
    'Responses that `proxy.cache` did not store, by reason.',
    ['reason'],
    ['no-lifetime'],
  ),
  staleFiles: counter('stale_files', 'Times that a request found that a cached file had changed.'),
  queueJobs: gauge(
    'queue_jobs',
    "Jobs in the queue: this node's own, and the whole cluster's.",
    ['state'],
    ['waiting', 'active', 'delayed', 'failed'],
  ),
  queueAge: gauge('queue_oldest_job_seconds', "Age of this node's oldest open job.").mergedBy(Math.max),
  jobs: counter('jobs', 'Finished background jobs, by result.', ['result'], ['built', 'failed']),
  redisUp: gauge('redis_up', '1 while Redis answers, for the cache and for the queue.', ['purpose']),
  redisErrors: counter('redis_errors', 'Redis commands that failed or timed out.', ['purpose']),
  upstreamRequests: gauge('upstream_requests', 'Open requests to each upstream.', ['upstream']),
  upstreamUp: gauge('upstream_up', '1 while every HTTP worker considers the upstream healthy.', [
    'upstream',
  ]).mergedBy(Math.min),
  upstreamActive: gauge('upstream_active', '0 while the upstream is draining or disabled.', [
    'upstream',
  ]).mergedBy(Math.min),
  upstreamCheck: gauge(
    'upstream_health_check_up',
    '1 while the upstream passes its health check, if it has one.',
    ['upstream'],
  ).mergedBy(Math.min),
  upstreamResponses: counter(
    'upstream_responses',
    'Responses from each upstream: a `server-error` (5xx), or any `other`.',
    ['upstream', 'result'],
  ),
  forwardTunnels: gauge('forward_proxy_tunnels', 'Open tunnels of the forward proxy.'),
  forwardRefusals: counter(
    'forward_proxy_refusals',
    'Destinations, addresses and tunnels that the forward proxy refused.',
    ['reason'],
  ),
  upstreamErrors: counter('upstream_errors', 'Failed requests to each upstream.', ['upstream', 'kind']),
  rateLimited: counter(
    'rate_limited',
    'Requests that got 429, for their rate (`requests`) or after failed logins (`logins`).',
    ['limit'],
    ['requests', 'logins'],
  ),
  replaceFailures: counter(
    'replace_failures',
    'Bodies that could not be filtered, as when they exceed a `replace` limit.',
  ),
  load: gauge('cpu_load_ratio', 'CPU use of the busiest HTTP worker, from 0 to 1.').mergedBy(Math.max),
  guard: gauge('load_guard_engaged', '1 while the load guard is engaged in any HTTP worker.').mergedBy(
    Math.max,
  ),
  memory: gauge('resident_memory_bytes', "Memory of all the node's processes."),
  restarts: counter('process_restarts', 'Child processes restarted.', ['role'], ['http', 'background']),
  reloads: counter('reloads', 'Reloads of the settings.', ['result'], ['applied', 'refused']),
  reloadRefused: gauge('last_reload_refused', '1 from a refused reload until one is applied.'),
  certificateExpiry: gauge(
    'certificate_expiry_timestamp_seconds',
    'When the certificate in use from each file expires.',
    ['file'],
  ),
  droppedLines: counter(
    'access_log_dropped_lines',
    'Access log lines dropped because the write buffer was full.',
  ),
  build: gauge('build_info', 'Always 1.', ['version', 'node']),
});

export type Metrics = Readonly<ReturnType<typeof createMetrics>>;

export type MetricDefinition = Readonly<
  Pick<Metric, 'name' | 'type' | 'help' | 'labelNames' | 'known' | 'merge'>
>;

export const METRIC_DEFINITIONS: readonly MetricDefinition[] = Object.values(createMetrics());
