import { hostname } from 'node:os';
import type { Config } from '@bellows/config/config';
import { Leaders } from '@bellows/telemetry/leaders';
import { metrics, takeSamples } from '@bellows/telemetry/metrics';
import { REASONS, type Reason } from '@bellows/telemetry/outcomes';
import type { Member, Point, Statistics } from '@bellows/telemetry/statistics';
import { Snapshot, Totals } from '@bellows/telemetry/totals';
import manifest from '../../../../package.json' with { type: 'json' };
import type { Procedures, Report } from '../link/messages.ts';

export const VERSION = { version: manifest.version, node: process.versions.node };

const TICK = 2000;
const POINTS = 300;
const SHOWN = 10;

export interface Sources {
  /** Has the other processes report. */
  collect(): Promise<unknown>;
  meet: Procedures['meet'];
}

const savedIn = (snapshot: Snapshot): number =>
  snapshot.sum(metrics.sourceBytes) - snapshot.sum(metrics.sentBytes);

/** Keeps a node's or a worker's totals, and the last ten minutes of them. */
export class Observer {
  readonly #name = `${hostname()}:${process.pid}`;
  readonly #role: Member['role'];
  readonly #config: () => Config;
  readonly #sources: Sources;
  readonly #totals = new Totals();
  #cluster: Awaited<ReturnType<Sources['meet']>> = { members: null, failures: [] };
  #last = { snapshot: new Snapshot(), at: performance.now() };
  #shown = Observer.#startFrom(new Snapshot());

  constructor(role: Member['role'], config: () => Config, sources: Sources) {
    this.#role = role;
    this.#config = config;
    this.#sources = sources;
    metrics.build.of(VERSION.version, VERSION.node).value = 1;
    setInterval(() => void this.#tick(), TICK).unref();
  }

  static #startFrom(base: Snapshot): {
    base: Snapshot;
    since: string;
    savers: Leaders;
    misses: Leaders;
    history: Point[];
  } {
    return {
      base,
      since: new Date().toISOString(),
      savers: new Leaders(),
      misses: new Leaders(),
      history: [],
    };
  }

  add(child: unknown, report: Report): void {
    this.#totals.add(child, report.samples);
    for (const list of ['savers', 'misses'] as const)
      for (const { path, bytes, detail, requests } of report[list])
        this.#shown[list].add(path, bytes, detail, requests);
  }

  forget(child: unknown): void {
    this.#totals.forget(child);
  }

  async snapshot(): Promise<Snapshot> {
    await this.#sources.collect();
    this.#totals.add(this, takeSamples());
    return this.#totals.snapshot();
  }

  /** Restarts the statistics that are shown. The metrics keep counting. */
  async reset(): Promise<void> {
    this.#shown = Observer.#startFrom(await this.snapshot());
  }

  async statistics(): Promise<Statistics> {
    const now = (await this.snapshot()).since(this.#shown.base);
    const { since, savers, misses, history } = this.#shown;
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
      version: VERSION.version,
      since,
      requests: now.sum(metrics.requests),
      sourceBytes: now.sum(metrics.sourceBytes),
      sentBytes: now.sum(metrics.sentBytes),
      hitRatio: wanted === 0 ? null : found / wanted,
      deltas: { requests: count('delta'), savedBytes: now.sum(metrics.deltaSavings) },
      codings: now.by(metrics.requests, 'coding'),
      declined: Object.entries(outcomes)
        .filter(([reason, requests]) => reason in REASONS && requests > 0)
        .sort(([, a], [, b]) => b - a)
        .map(([reason, requests]) => ({ reason, meaning: REASONS[reason as Reason], requests })),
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
      savers: savers.top(SHOWN),
      misses: misses.top(SHOWN),
      members: this.#cluster.members,
      history,
    };
  }

  async #tick(): Promise<void> {
    const [snapshot, at] = [await this.snapshot(), performance.now()];
    const [change, seconds] = [snapshot.since(this.#last.snapshot), (at - this.#last.at) / 1000];
    const load = snapshot.sum(metrics.load);
    const { waiting = 0, active = 0 } = snapshot.by(metrics.queueJobs, 'state');
    const { history } = this.#shown;
    this.#last = { snapshot, at };
    history.push({
      time: Date.now() / 1000,
      requests: change.sum(metrics.requests) / seconds,
      savedBytes: savedIn(change) / seconds,
      load,
      queued: waiting + active,
    });
    history.splice(0, history.length - POINTS);

    const self = {
      name: this.#name,
      role: this.#role,
      version: VERSION.version,
      load,
      requests: snapshot.sum(metrics.requests),
      savedBytes: savedIn(snapshot),
      built: snapshot.by(metrics.compressions, 'mode').background ?? 0,
    };
    this.#cluster = await this.#sources
      .meet(self)
      .catch(() => ({ members: this.#cluster.members && [], failures: [] }));
  }
}
