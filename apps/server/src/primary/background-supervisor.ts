import { EventEmitter, once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { StatsCollector } from '@bellows/admin';
import { hasWork, pauseAfterScan, type WorkBatch } from '@bellows/background';
import { saveUses } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { hasChanged, type WatchList } from '@bellows/files';
import type { Telemetry } from '@bellows/telemetry';
import { MAX_UNSENT, type Procedures } from '../ipc/messages.ts';
import { CALL_DEADLINE, ChildSupervisor, EXIT_GRACE } from './child-supervisor.ts';
import { forkBackground } from './launch.ts';

const IDLE_CHECK_INTERVAL = 1000;
/** The idle timeout doubles, up to this, whenever the process is needed again within this time of stopping. */
const LONGEST_IDLE = 60_000;
/** Hits that arrive while the process is stopped are saved at this interval, or when there are this many. */
const SAVE = { interval: 60_000, keys: 10_000 };

/**
 * Runs the background process while there is work for it. When it has been idle, it is stopped. The primary then
 * watches the files and saves the order of use in its place, and starts it again on a change or a miss.
 */
export class BackgroundSupervisor {
  readonly child: ChildSupervisor;
  readonly #config: () => Config;
  readonly #events = new EventEmitter().setMaxListeners(0);
  /** Work that arrived while the process was not ready. */
  readonly #waiting: WorkBatch[] = [];
  readonly #used = new Set<string>();
  /** Set while the process is stopped, or stopping, for lack of work. */
  #idle: { since: number; end: AbortController } | undefined;
  /** The files as they were when the process last became idle under these settings. */
  #warmed: WatchList | undefined;
  /** Stops and starts take turns. */
  #changing: Promise<unknown> = Promise.resolve();
  #idleTimer: NodeJS.Timeout | undefined;
  #idleTimeout = 0;
  #demands = 0;
  #isClosed = false;

  constructor(config: () => Config, stats: StatsCollector, telemetry: Telemetry) {
    this.#config = config;
    this.child = new ChildSupervisor({
      name: 'background',
      fork: forkBackground,
      start: () => ({ config: config(), warmed: this.#warmed }),
      telemetry,
      stats: {
        add: (child, report) => stats.add(child, report),
        // The gauges of the disk tier and of the empty queue still hold.
        forget: (child) => stats.forget(child, this.#idle && telemetry.metrics.memory),
      },
      onReady: () => this.#onReady(),
    });
    setInterval(() => void this.#saveUses(), SAVE.interval).unref();
  }

  accept(batch: WorkBatch): void {
    if (hasWork(batch)) this.#demand();
    if (this.#isReady) this.child.send(batch);
    else if (hasWork(batch) && this.#waiting.length < MAX_UNSENT) this.#waiting.push(batch);
    else this.#noteUses(batch.used);
  }

  /** Starts the process if it is stopped. */
  async call<Name extends 'warm' | 'purge' | 'store'>(
    name: Name,
    argument: Parameters<Procedures[Name]>[0],
  ): Promise<Awaited<ReturnType<Procedures[Name]>>> {
    this.#demand();
    if (!this.#isReady) await once(this.#events, 'ready', { signal: AbortSignal.timeout(CALL_DEADLINE) });
    return this.child.call(name, argument, CALL_DEADLINE);
  }

  /** Replaces the process, so that it has the current settings. */
  async restart(): Promise<void> {
    this.#demands++;
    this.#warmed = undefined;
    if (this.#idle) this.#wake();
    else this.#enqueue(() => this.child.stop(EXIT_GRACE).then(() => this.#startAgain()));
    await this.#changing;
  }

  async stop(deadline: number): Promise<void> {
    this.#isClosed = true;
    this.#idle?.end.abort();
    const saved = Promise.race([this.#saveUses(), delay(deadline, undefined, { ref: false })]);
    await Promise.all([this.child.stop(deadline), saved]);
  }

  get #isReady(): boolean {
    return this.child.isReady && !this.child.isStopping;
  }

  #onReady(): void {
    for (const batch of this.#waiting.splice(0)) this.child.send(batch);
    this.#events.emit('ready');
    clearTimeout(this.#idleTimer);
    const { idleTimeout } = this.#config().background;
    if (idleTimeout === undefined) return;
    this.#idleTimeout = Math.max(this.#idleTimeout, idleTimeout);
    this.#idleTimer = setTimeout(
      () => void this.#stopIfIdle(),
      Math.min(IDLE_CHECK_INTERVAL, idleTimeout),
    ).unref();
  }

  #demand(): void {
    this.#demands++;
    if (this.#idle) this.#wake();
  }

  async #stopIfIdle(): Promise<void> {
    const demands = this.#demands;
    const watched = await this.child
      .call('idle', this.#idleTimeout, CALL_DEADLINE)
      .catch(() => 'busy' as const);
    if (watched === 'needed' || this.#isClosed || this.#idle) return;
    if (watched === 'busy' || demands !== this.#demands || !this.#isReady)
      return void this.#idleTimer?.refresh();
    this.#warmed = watched;
    const idle = (this.#idle = { since: performance.now(), end: new AbortController() });
    this.#enqueue(() => this.child.stop(EXIT_GRACE));
    await this.#watch(watched, idle.end.signal);
  }

  async #watch(watched: WatchList, signal: AbortSignal): Promise<void> {
    const { rescan = 2000 } = this.#config().background;
    for (let pause = rescan; ;) {
      await delay(pause, undefined, { ref: false });
      const startedAt = performance.now();
      const isChanged = !signal.aborted && (await hasChanged(watched));
      if (signal.aborted) return;
      if (isChanged) return this.#wake();
      pause = pauseAfterScan(rescan, startedAt);
    }
  }

  #wake(): void {
    const idle = this.#idle;
    if (!idle || idle.end.signal.aborted) return;
    idle.end.abort();
    const isSoon = performance.now() - idle.since < LONGEST_IDLE;
    this.#idleTimeout = isSoon ? Math.min(LONGEST_IDLE, 2 * this.#idleTimeout) : 0;
    this.#enqueue(async () => {
      await this.#saveUses();
      this.#idle = undefined;
      this.#startAgain();
    });
  }

  #startAgain(): void {
    if (!this.#isClosed) this.child.restart();
  }

  #enqueue(change: () => Promise<unknown>): void {
    this.#changing = this.#changing.then(change);
  }

  #noteUses(keys: readonly string[]): void {
    for (const key of keys) {
      this.#used.delete(key);
      this.#used.add(key);
    }
    if (this.#used.size >= SAVE.keys) void this.#saveUses();
  }

  #saveUses(): Promise<void> {
    const keys = [...this.#used];
    this.#used.clear();
    return saveUses(this.#config().cache.dir, keys);
  }
}
