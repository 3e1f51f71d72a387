import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { startAdmin, StatsCollector } from '@bellows/admin';
import { LocalNonceStore } from '@bellows/auth';
import type { Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import type { Telemetry } from '@bellows/telemetry';
import { authority, portsOf } from '@bellows/transport';
import { ChildSupervisor } from './child-supervisor.ts';
import { claimPort } from './claim-port.ts';
import { BACKGROUND_HEAP, HTTP_HEAP } from './heap-flags.ts';

/** Extra time for a child to exit after its drain timeout. */
const EXIT_GRACE = 2000;
/** A stuck process must not fail a scrape; its last report is used instead. */
const REPORT_DEADLINE = 500;
const CALL_DEADLINE = 120_000;

/** The bundle puts all entry points in one folder. */
const entryPoint = (name: string): string => fileURLToPath(new URL(`./${name}.js`, import.meta.url));

/** Supervises a node's processes and serves its admin port. It never touches a public request. */
export class Primary {
  #config: Config;
  /** The actual main port, once port 0 has been resolved. */
  #boundPort = 0;
  readonly #telemetry: Telemetry;
  readonly #stats: StatsCollector;
  readonly #nonces = new LocalNonceStore();
  #workers: ChildSupervisor[] = [];
  /** Workers that a reload is starting, or has replaced. */
  readonly #transitional = new Set<ChildSupervisor>();
  readonly #background: ChildSupervisor;
  #phase: 'starting' | 'serving' | 'stopping' = 'starting';
  #changing: Promise<unknown> = Promise.resolve();

  constructor(config: Config, telemetry: Telemetry) {
    this.#telemetry = telemetry;
    this.#config = config;
    this.#stats = new StatsCollector(
      'node',
      () => this.#config,
      {
        collect: () =>
          Promise.allSettled(
            this.#children().map((child) => child.call('report', undefined, REPORT_DEADLINE)),
          ),
        heartbeat: (self) => this.#background.call('heartbeat', self, REPORT_DEADLINE),
      },
      telemetry,
    );
    cluster.setupPrimary({
      exec: entryPoint('http-process'),
      args: [],
      execArgv: [...HTTP_HEAP, ...process.execArgv],
      serialization: 'advanced',
    });
    this.#background = new ChildSupervisor({
      name: 'background',
      fork: () =>
        fork(entryPoint('background-process'), {
          execArgv: [...BACKGROUND_HEAP, ...process.execArgv],
          serialization: 'advanced',
        }),
      config: () => this.#config,
      stats: this.#stats,
      telemetry: this.#telemetry,
    });
  }

  start(): Promise<void> {
    const starting = this.#start();
    this.#changing = starting.catch(() => {});
    return starting;
  }

  /** Graceful reload: new workers start before the old ones stop accepting, and the old ones finish open requests. */
  reload(load: () => Config): void {
    const { log, metrics } = this.#telemetry;
    this.#changing = this.#changing.then(async () => {
      if (this.#phase !== 'serving') return;
      try {
        await this.#reload(load());
        metrics.reloads.of('applied').value++;
        log.info('Reloaded the settings.');
      } catch (error) {
        metrics.reloads.of('refused').value++;
        for (const line of errorMessage(error).split('\n'))
          log.error(`Not reloaded, so the old settings stay: ${line}`);
      }
    });
  }

  reopenLogs(): void {
    for (const worker of [...this.#workers, ...this.#transitional])
      worker.call('reopenLog', undefined, CALL_DEADLINE).catch(() => {});
  }

  /**
   * Drains the HTTP workers first, so that the LRU order that the background process saves includes their last
   * hits.
   */
  async stop(drain: boolean): Promise<void> {
    this.#phase = 'stopping';
    const deadline = drain ? this.#config.limits.drainTimeout + EXIT_GRACE : 0;
    await Promise.all([...this.#workers, ...this.#transitional].map((worker) => worker.stop(deadline)));
    await this.#background.stop(drain ? EXIT_GRACE : 0);
  }

  async #start(): Promise<void> {
    const { root, upstream, host, port, workers, tls } = this.#config;
    const { log } = this.#telemetry;
    const { url: adminUrl } = await startAdmin(
      () => this.#config,
      this.#stats,
      {
        isReady: () => this.#phase === 'serving' && this.#workers.some((worker) => worker.isReady),
        ports: () => portsOf(this.#config).map((each) => each.port || this.#boundPort),
        warm: () => this.#background.call('warm', undefined, CALL_DEADLINE),
        purge: async () => {
          // Purge the persistent tiers first, or a worker would refill its memory tier from them.
          const removed = await this.#background.call('purge', undefined, CALL_DEADLINE);
          await Promise.all(
            this.#workers
              .filter(({ isReady }) => isReady)
              .map((worker) => worker.call('purge', undefined, CALL_DEADLINE)),
          );
          return removed;
        },
        explain: (query) =>
          (this.#workers.find(({ isReady }) => isReady) ?? this.#background).call(
            'explain',
            query,
            CALL_DEADLINE,
          ),
      },
      log,
    );
    this.#boundPort = await claimPort(host, port);
    this.#workers = this.#createWorkers(this.#config);
    await Promise.all(this.#children().map((child) => child.start()));
    if (this.#phase !== 'starting') return;
    this.#phase = 'serving';

    const url = `${tls.cert ? 'https' : 'http'}://${authority(host, this.#boundPort)}`;
    const content = [root, ...(upstream ?? []).map(({ label }) => label)].filter(Boolean).join(' and ');
    log.info(`Serving ${content || 'the configured sites'} at ${url} (admin: ${adminUrl})`, {
      url,
      adminUrl,
      workers,
      pid: process.pid,
    });
  }

  async #reload(config: Config): Promise<void> {
    const fresh = this.#createWorkers(config);
    for (const worker of fresh) this.#transitional.add(worker);
    const failure = (await Promise.allSettled(fresh.map((worker) => worker.start()))).find(
      ({ status }) => status === 'rejected',
    );
    if (this.#phase !== 'serving') return;
    for (const worker of failure ? fresh : this.#workers) {
      this.#transitional.add(worker);
      void worker
        .stop(this.#config.limits.retireTimeout + EXIT_GRACE, true)
        .then(() => this.#transitional.delete(worker));
    }
    if (failure?.status === 'rejected') throw failure.reason;

    const { admin } = this.#config;
    if (admin.host !== config.admin.host || admin.port !== config.admin.port)
      this.#telemetry.log.warn("Changing the admin port's address needs a restart.");
    this.#config = { ...config, admin: { ...config.admin, host: admin.host, port: admin.port } };
    this.#workers = fresh;
    for (const worker of fresh) this.#transitional.delete(worker);
    await this.#background.stop(EXIT_GRACE);
    if (this.#phase === 'serving') this.#background.restart();
  }

  #createWorkers(config: Config): ChildSupervisor[] {
    // By default glibc gives each thread its own malloc arena, and each arena retains its peak memory.
    const arenas = process.env.MALLOC_ARENA_MAX ?? String(config.pool.threads);
    const role = {
      name: 'http',
      // The process reports its own errors; the Worker object would only throw them again.
      fork: () => cluster.fork({ MALLOC_ARENA_MAX: arenas }).on('error', () => {}).process,
      config: () => ({ ...config, port: config.port || this.#boundPort }),
      stats: this.#stats,
      telemetry: this.#telemetry,
      procedures: this.#nonces,
      onWork: this.#background.send.bind(this.#background),
    } as const;
    return Array.from({ length: config.workers }, () => new ChildSupervisor(role));
  }

  #children(): ChildSupervisor[] {
    return [...this.#workers, ...this.#transitional, this.#background];
  }
}
