// Every process counts in plain numbers and hands over what is new; the primary keeps the totals.

export type Sample = [name: string, labels: string[], value: number];

interface Series {
  value: number;
  children?: Map<string, Series>;
}

export class Metric {
  readonly type: 'counter' | 'gauge';
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  /** Label values that are exported from the start, so that a query finds 0 and not nothing. */
  readonly known: readonly string[];
  /** How a gauge's values in several processes become the node's. */
  merge = (a: number, b: number): number => a + b;
  readonly #root: Series = { value: 0 };

  constructor(type: Metric['type'], name: string, help: string, labelNames: string[], known: string[] = []) {
    this.type = type;
    this.name = name;
    this.help = help;
    this.labelNames = labelNames;
    this.known = known;
  }

  mergedBy(merge: Metric['merge']): this {
    this.merge = merge;
    return this;
  }

  /** The series for these label values. Add to a counter's `value`; set a gauge's. */
  of(...labels: string[]): { value: number } {
    let series = this.#root;
    for (const label of labels) {
      const children = (series.children ??= new Map<string, Series>());
      let child = children.get(label);
      if (!child) children.set(label, (child = { value: 0 }));
      series = child;
    }
    return series;
  }

  /** A counter's increase since the last call, or a gauge's value. */
  *take(series = this.#root, labels: string[] = []): Generator<Sample> {
    for (const [label, child] of series.children ?? []) yield* this.take(child, [...labels, label]);
    const isSet = this.type === 'gauge' ? labels.length === this.labelNames.length : series.value !== 0;
    if (isSet) yield [this.name, labels, series.value];
    if (this.type === 'counter') series.value = 0;
  }
}

const TIERS = ['memory', 'disk', 'redis'];

export const metrics = {
  requests: new Metric('counter', 'bellows_requests_total', 'Responses sent.', [
    'source',
    'coding',
    'outcome',
    'status',
  ]),
  compressions: new Metric(
    'counter',
    'bellows_compressions_total',
    "Compressions: of a file (`quick`), of an upstream's body (`inline`, `pool`, `stream`), or at the best level (`background`).",
    ['mode'],
    ['quick', 'inline', 'pool', 'stream', 'background'],
  ),
  cacheBytes: new Metric(
    'gauge',
    'bellows_cache_bytes',
    "Bytes counted against a tier's budget.",
    ['tier'],
    TIERS,
  ),
  evictions: new Metric(
    'counter',
    'bellows_cache_evictions_total',
    'Entries removed to make room.',
    ['tier'],
    TIERS,
  ),
  cacheFaults: new Metric(
    'counter',
    'bellows_cache_faults_total',
    'Damaged entries, and failed reads and writes.',
    ['tier', 'fault'],
  ),
  queueJobs: new Metric(
    'gauge',
    'bellows_queue_jobs',
    "Jobs in the queue: this node's own, and the whole cluster's.",
    ['state'],
    ['waiting', 'active', 'delayed', 'failed'],
  ),
  jobs: new Metric('counter', 'bellows_jobs_total', 'Background jobs ended, by result.', ['result']),
  redisUp: new Metric(
    'gauge',
    'bellows_redis_up',
    '1 while Redis answers, for the cache and for the queue.',
    ['purpose'],
  ),
  redisErrors: new Metric(
    'counter',
    'bellows_redis_errors_total',
    'Redis commands that failed or were late.',
    ['purpose'],
  ),
  streams: new Metric('gauge', 'bellows_encoder_streams', 'Streaming encoders that are open.', []),
  upstreamRequests: new Metric('gauge', 'bellows_upstream_requests', 'Open requests to each upstream.', [
    'upstream',
  ]),
  upstreamUp: new Metric(
    'gauge',
    'bellows_upstream_up',
    '1 while every HTTP worker takes the upstream as healthy.',
    ['upstream'],
  ).mergedBy(Math.min),
  upstreamErrors: new Metric(
    'counter',
    'bellows_upstream_errors_total',
    'Failed requests to each upstream.',
    ['upstream', 'kind'],
  ),
  load: new Metric(
    'gauge',
    'bellows_cpu_load_ratio',
    'CPU use of the busiest HTTP worker, from 0 to 1.',
    [],
  ).mergedBy(Math.max),
  guard: new Metric(
    'gauge',
    'bellows_load_guard_engaged',
    '1 while the load guard is engaged in any HTTP worker.',
    [],
  ).mergedBy(Math.max),
  restarts: new Metric(
    'counter',
    'bellows_process_restarts_total',
    'Child processes replaced.',
    ['role'],
    ['http', 'background'],
  ),
} as const;

const samplers: (() => void)[] = [];

/** Registers a function that sets gauges, to run before each hand-over. */
export function beforeSampling(sampler: () => void): void {
  samplers.push(sampler);
}

export function takeSamples(): Sample[] {
  for (const sampler of samplers) sampler();
  return Object.values(metrics).flatMap((metric) => [...metric.take()]);
}
