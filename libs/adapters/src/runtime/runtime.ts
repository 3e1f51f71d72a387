import { WorkBatcher } from '@bellows/background';
import type { Config } from '@bellows/config';
import { createServices, type Dependencies, type WorkerServices } from '@bellows/engine';
import { printable, Telemetry, Totals, type MetricsReport, type Snapshot } from '@bellows/telemetry';
import type { HostLogger, MetricsRegistry } from '../options/common.ts';
import { BackgroundWorker } from './background-worker.ts';
import { registerMetrics } from './registry.ts';

/** A stuck thread must not fail a scrape. Its last report stands. */
const REPORT_TIME = 500;
const STORE_TIME = 10_000;

/** The services and the background thread behind one or more engines in a user's process. */
export class Runtime {
  readonly services: WorkerServices;
  readonly background: BackgroundWorker;
  /** Hears of every report that `collect` takes. */
  onReport: ((source: object, report: MetricsReport) => void) | undefined;
  readonly #batcher: WorkBatcher;
  readonly #totals = new Totals();

  /** Without `sharedStores` among the dependencies, the shared tiers are read through the background thread. */
  constructor(
    config: Config,
    registry: MetricsRegistry | undefined,
    dependencies: Omit<Dependencies, 'background'>,
  ) {
    const { telemetry, sharedStores } = dependencies;
    const background = (this.background = new BackgroundWorker(
      { config, servesLookups: !sharedStores },
      telemetry,
    ));
    this.#batcher = new WorkBatcher((batch) => background.send(batch));
    this.services = createServices(config, {
      ...dependencies,
      background: this.#batcher,
      storeEntries: (entries) => background.call('store', entries, STORE_TIME),
      sharedStores: sharedStores ?? background.sharedReaders(),
    });
    this.services.guard.watch(config.cores, () => void this.#batcher.flush(true), this.services.signal);
    if (registry) registerMetrics(registry, () => this.#snapshot());
  }

  /** Takes the latest reports of this thread and of the background thread. */
  async collect(): Promise<void> {
    const { background, services } = this;
    const report = background.isReady
      ? await background.call('report', undefined, REPORT_TIME).catch(() => undefined)
      : undefined;
    if (report) this.#add(background, report);
    this.#add(this, services.telemetry.takeReport());
  }

  async close(): Promise<void> {
    await this.#batcher.flush();
    await this.collect();
    // The services hand their last writes to the thread.
    await this.services.close();
    await this.background.close();
  }

  #add(source: object, report: MetricsReport): void {
    this.#totals.add(source, report.samples);
    this.onReport?.(source, report);
  }

  /** After `close`, the counters stay, so that a registry's totals never fall. */
  async #snapshot(): Promise<Snapshot> {
    await this.collect();
    if (this.services.signal.aborted)
      for (const source of [this, this.background]) this.#totals.forget(source);
    return this.#totals.snapshot();
  }
}

/** Telemetry whose log goes to the user's logger, if there is one. */
export function telemetryFor(logger: HostLogger | undefined): Telemetry {
  return new Telemetry(logger && (({ level, message }) => logger[level](`Bellows: ${printable(message)}`)));
}
