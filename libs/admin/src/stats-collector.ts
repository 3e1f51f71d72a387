import { hostname } from 'node:os';
import type { ClusterStatus } from '@bellows/background';
import type { Config } from '@bellows/config';
import {
  CACHE_RESULTS,
  createPathLists,
  NOT_STORED,
  REASONS,
  Snapshot,
  Totals,
  type Member,
  type Metrics,
  type MetricsReport,
  type PathLists,
  type Point,
  type Statistics,
  type Tally,
  type Telemetry,
} from '@bellows/telemetry';
import manifest from '../../../package.json' with { type: 'json' };
import { latencies } from './latency.ts';
import { findProblems, type Readings } from './problems.ts';
import { RecentCounts } from './recent-counts.ts';
import { responseCounts, statusClasses } from './statuses.ts';
import { forwardProxyStatistics, upstreamStatistics } from './upstream-statistics.ts';

export const VERSION = { version: manifest.version, node: process.versions.node };

const TICK = 2000;
const POINTS = 300;
const SHOWN = 10;
const PROBLEMS_IN_HEARTBEAT = 5;

export interface StatsSources {
  /** Asks the other processes to send their metrics. */
  collect(): Promise<unknown>;
  heartbeat(self: Member): Promise<ClusterStatus>;
}

const savedIn = (snapshot: Snapshot, metrics: Metrics): number =>
  snapshot.sum(metrics.sourceBytes) - snapshot.sum(metrics.sentBytes);

const withDictionary = ({ dcb = 0, dcz = 0 }: Record<string, number>): number => dcb + dcz;

/** The counts that have one of these meanings, largest first. */
function tally(counts: Record<string, number>, meanings: Record<string, string>): Tally[] {
  return Object.entries(meanings)
    .map(([reason, meaning]) => ({ reason, meaning, requests: counts[reason] ?? 0 }))
    .filter(({ requests }) => requests > 0)
    .sort((a, b) => b.requests - a.requests);
}

/** Aggregates a node's or a worker's metrics, and keeps ten minutes of history. */
export class StatsCollector {
  readonly #name = `${hostname()}:${process.pid}`;
  readonly #role: Member['role'];
  readonly #config: () => Config;
  readonly #sources: StatsSources;
  readonly #telemetry: Telemetry;
  readonly #timer: NodeJS.Timeout;
  readonly #totals = new Totals();
  readonly #recent = new RecentCounts();
  #cluster: ClusterStatus = { members: null, failures: [] };
  #last = { snapshot: new Snapshot(), at: performance.now() };
  #shown = StatsCollector.#startFrom(new Snapshot());

  constructor(role: Member['role'], config: () => Config, sources: StatsSources, telemetry: Telemetry) {
    this.#telemetry = telemetry;
    this.#role = role;
    this.#config = config;
    this.#sources = sources;
    telemetry.metrics.build.of(VERSION.version, VERSION.node).value = 1;
    this.#timer = setInterval(() => void this.#tick(), TICK).unref();
  }

  static #startFrom(base: Snapshot): {
    base: Snapshot;
    since: string;
    paths: PathLists;
    history: Point[];
  } {
    return {
      base,
      since: new Date().toISOString(),
      paths: createPathLists(),
      history: [],
    };
  }

  add(child: unknown, report: MetricsReport): void {
    this.#totals.add(child, report.samples);
    for (const list of ['savers', 'misses', 'errors'] as const)
      for (const { path, bytes, detail, requests } of report[list])
        this.#shown.paths[list].add(path, bytes, detail, requests);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** Drops the gauges of a process that has ended, or `only` one of them. */
  forget(child: unknown, only?: { name: string }): void {
    this.#totals.forget(child, only?.name);
  }

  async snapshot(): Promise<Snapshot> {
    await this.#sources.collect();
    this.add(this, this.#telemetry.takeReport());
    return this.#totals.snapshot();
  }

  /** Resets the dashboard's statistics. The Prometheus counters are unaffected. */
  async reset(): Promise<void> {
    this.#shown = StatsCollector.#startFrom(await this.snapshot());
  }

  async statistics(): Promise<Statistics> {
    const { metrics } = this.#telemetry;
    const snapshot = await this.snapshot();
    const { base, since, paths, history } = this.#shown;
    const [now, risen] = [snapshot.since(base), snapshot.increaseSince(base)];
    const readings = this.#readings(snapshot);
    const lastMinute = responseCounts(readings.recent.total, metrics);
    const outcomes = now.by(metrics.requests, 'outcome');
    const count = (...names: string[]): number => names.reduce((sum, name) => sum + (outcomes[name] ?? 0), 0);
    const found = count('hit', 'delta', 'reused');
    const wanted = found + count('quick', 'dynamic', 'streamed', 'not-stored', 'overloaded', 'cpu', 'error');
    const [budgets, hits] = [now.by(metrics.cacheBudget, 'tier'), now.by(metrics.hits, 'tier')];
    const redis = Object.entries(now.by(metrics.redisUp, 'purpose')).map(
      ([purpose, up]) => [`Redis ${purpose}`, up] as const,
    );
    return {
      name: this.#name,
      role: this.#role,
      version: VERSION.version,
      problems: findProblems(readings),
      recent: {
        requests: lastMinute.total,
        serverErrors: lastMinute.failed,
        latency: latencies(readings.recent.total, metrics),
      },
      countsRequests: this.#role === 'node' && this.#config().admin.requestMetrics,
      since,
      requests: now.sum(metrics.requests),
      sourceBytes: now.sum(metrics.sourceBytes),
      sentBytes: now.sum(metrics.sentBytes),
      hitRatio: wanted === 0 ? null : found / wanted,
      deltas: { requests: count('delta'), savedBytes: now.sum(metrics.deltaSavings) },
      dictionaries: {
        requests: withDictionary(now.by(metrics.requests, 'coding')),
        sourceBytes: withDictionary(now.by(metrics.sourceBytes, 'coding')),
        sentBytes: withDictionary(now.by(metrics.sentBytes, 'coding')),
      },
      statuses: risen.by(metrics.requests, 'status'),
      upstreams: upstreamStatistics(now, readings.recent, metrics),
      rateLimited: risen.by(metrics.rateLimited, 'limit'),
      forwardProxy: forwardProxyStatistics(now, metrics),
      certificates: Object.entries(now.by(metrics.certificateExpiry, 'file'))
        .map(([file, expires]) => ({ file, expires }))
        .sort((a, b) => a.expires - b.expires),
      codings: now.by(metrics.requests, 'coding'),
      declined: tally(outcomes, REASONS),
      responseCache: {
        results: tally(now.by(metrics.responseCache, 'result'), CACHE_RESULTS),
        notStored: tally(now.by(metrics.notStored, 'reason'), NOT_STORED),
      },
      tiers: Object.entries(now.by(metrics.cacheBytes, 'tier')).map(([tier, bytes]) => ({
        tier,
        bytes,
        budget: budgets[tier] ?? null,
        hits: hits[tier] ?? 0,
      })),
      queue: {
        states: now.by(metrics.queueJobs, 'state'),
        oldestSeconds: now.sum(metrics.queueAge),
        failures: this.#cluster.failures,
      },
      guard: {
        load: now.sum(metrics.load),
        high: this.#config().guard.high / 100,
        engaged: now.sum(metrics.guard) > 0,
      },
      health: Object.fromEntries(
        [...redis, ...Object.entries(now.by(metrics.upstreamUp, 'upstream'))].map(([name, up]) => [
          name,
          up > 0,
        ]),
      ),
      savers: paths.savers.top(SHOWN),
      misses: paths.misses.top(SHOWN),
      errors: paths.errors.top(SHOWN),
      members: this.#cluster.members,
      history,
    };
  }

  /** The recent counts include those since the last tick, so that a fault shows at once. */
  #readings(now: Snapshot): Readings {
    const recent = this.#recent.read(now.increaseSince(this.#last.snapshot), performance.now());
    return { now, recent, metrics: this.#telemetry.metrics, time: Date.now() / 1000 };
  }

  async #tick(): Promise<void> {
    const { metrics } = this.#telemetry;
    const [snapshot, at] = [await this.snapshot(), performance.now()];
    const [change, seconds] = [snapshot.increaseSince(this.#last.snapshot), (at - this.#last.at) / 1000];
    const load = snapshot.sum(metrics.load);
    const { waiting = 0, active = 0 } = snapshot.by(metrics.queueJobs, 'state');
    const { history } = this.#shown;
    this.#last = { snapshot, at };
    this.#recent.add(change, at);
    history.push({
      time: Date.now() / 1000,
      requests: change.sum(metrics.requests) / seconds,
      savedBytes: savedIn(change, metrics) / seconds,
      load,
      queued: waiting + active,
      statusClasses: Object.fromEntries(
        Object.entries(statusClasses(change, metrics)).map(([name, count]) => [name, count / seconds]),
      ),
      p95: Object.fromEntries(latencies(change, metrics).map(({ source, p95 }) => [source, p95])),
    });
    history.splice(0, history.length - POINTS);

    const self = {
      name: this.#name,
      role: this.#role,
      version: VERSION.version,
      load,
      requests: snapshot.sum(metrics.requests),
      savedBytes: savedIn(snapshot, metrics),
      built: snapshot.by(metrics.compressions, 'mode').background ?? 0,
      problems: findProblems(this.#readings(snapshot)).slice(0, PROBLEMS_IN_HEARTBEAT),
    };
    this.#cluster = await this.#sources
      .heartbeat(self)
      .catch(() => ({ members: this.#cluster.members && [], failures: [] }));
  }
}
