import { setTimeout as delay } from 'node:timers/promises';
import { startAdmin, StatsCollector, type Reloaded } from '@bellows/admin';
import { LocalNonceStore } from '@bellows/auth';
import { UserError, withoutCredentials, type Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { NodeCoordinator, PURGE_DELAY } from '@bellows/http-cache';
import { RateCounters } from '@bellows/rate-limit';
import type { Telemetry } from '@bellows/telemetry';
import { authority, portsOf } from '@bellows/transport';
import { BackgroundSupervisor } from './background-supervisor.ts';
import { Certificates } from './certificates.ts';
import { CALL_DEADLINE, ChildSupervisor, EXIT_GRACE } from './child-supervisor.ts';
import { claimPort } from './claim-port.ts';
import { asInherited, forkWorker } from './launch.ts';
import { ListeningSockets } from './listening-sockets.ts';
import { UpstreamControl } from './upstream-control.ts';

/** A stuck process must not fail a scrape; its last report is used instead. */
const REPORT_DEADLINE = 500;
const ADMIN_STAYS = "Changing the admin port's address needs a restart.";

/** Reads the settings. It logs each warning, and passes it to `onWarning` too. */
export type LoadSettings = (onWarning?: (warning: string) => void) => Promise<Config>;

/** Supervises a node's processes and serves its admin port. It never touches a public request. */
export class Primary {
  #config: Config;
  readonly #load: LoadSettings;
  /** The actual main port, once port 0 has been resolved. */
  #boundPort = 0;
  #adminPort = 0;
  readonly #telemetry: Telemetry;
  readonly #stats: StatsCollector;
  readonly #nonces = new LocalNonceStore();
  readonly #rates = new RateCounters();
  readonly #responses = new NodeCoordinator({
    store: (entries) => this.#background.call('store', entries),
    tellWorkers: (notice) =>
      Promise.allSettled(
        [...this.#workers, ...this.#transitional].map((worker) => worker.call('notify', notice, PURGE_DELAY)),
      ),
  });
  #workers: ChildSupervisor[] = [];
  /** Workers that a reload is starting, or has replaced. */
  readonly #transitional = new Set<ChildSupervisor>();
  readonly #background: BackgroundSupervisor;
  readonly #upstreams: UpstreamControl;
  readonly #certificates: Certificates;
  #sockets: ListeningSockets | undefined;
  #phase: 'starting' | 'serving' | 'stopping' = 'starting';
  #changing: Promise<unknown> = Promise.resolve();

  constructor(config: Config, load: LoadSettings, telemetry: Telemetry) {
    this.#load = load;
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
        heartbeat: (self) => this.#background.child.call('heartbeat', self, REPORT_DEADLINE),
      },
      telemetry,
    );
    this.#upstreams = new UpstreamControl(() => [...this.#workers, ...this.#transitional], telemetry.log);
    this.#certificates = new Certificates(
      () => this.#workers,
      // The settings file may be in the middle of an edit, so it is not read.
      (pems) =>
        void this.reload(() => Promise.resolve({ ...this.#config, pems: { ...this.#config.pems, ...pems } })),
      telemetry,
    );
    this.#background = new BackgroundSupervisor(() => this.#config, this.#stats, telemetry);
  }

  start(): Promise<void> {
    const starting = this.#start();
    this.#changing = starting.catch(() => {});
    return starting;
  }

  /**
   * Graceful reload: new workers start before the old ones stop accepting, and the old ones finish open requests.
   * A failure is logged, and rejects the result.
   */
  reload(load = this.#load): Promise<Reloaded> {
    const { log, metrics } = this.#telemetry;
    const reloading = this.#changing.then(async () => {
      if (this.#phase !== 'serving') throw new Error('the server is stopping');
      try {
        const warnings: string[] = [];
        await this.#reload(await load((warning) => warnings.push(warning)), warnings);
        metrics.reloads.of('applied').value++;
        metrics.reloadRefused.of().value = 0;
        log.info('Reloaded the settings.');
        return { file: this.#config.file, warnings: warnings.map(withoutCredentials) };
      } catch (error) {
        metrics.reloads.of('refused').value++;
        metrics.reloadRefused.of().value = 1;
        for (const line of errorMessage(error).split('\n'))
          log.error(`Not reloaded, so the old settings stay: ${line}`);
        throw new UserError(withoutCredentials(errorMessage(error)));
      }
    });
    this.#changing = reloading.catch(() => {});
    return reloading;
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
    this.#sockets?.close();
    // A terminal and systemd signal the background process too, and it ends before the workers do.
    this.#background.child.isNeeded = false;
    const deadline = drain ? this.#config.limits.drainTimeout + EXIT_GRACE : 0;
    await Promise.all([...this.#workers, ...this.#transitional].map((worker) => worker.stop(deadline)));
    if (drain) await Promise.race([this.#responses.flush(), delay(EXIT_GRACE, undefined, { ref: false })]);
    await this.#background.stop(drain ? EXIT_GRACE : 0);
  }

  async #start(): Promise<void> {
    const { root, upstream, host, port, workers, tls, forwardProxy } = this.#config;
    const { log } = this.#telemetry;
    const { url: adminUrl, port: adminPort } = await startAdmin(
      () => this.#config,
      this.#stats,
      {
        isReady: () => this.#phase === 'serving' && this.#workers.some((worker) => worker.isReady),
        ports: () => portsOf(this.#config).map((each) => each.port || this.#boundPort),
        warm: () => this.#background.call('warm', undefined),
        purge: async () => {
          // Purge the persistent tiers first, or a worker would refill its memory tier from them.
          const removed = await this.#background.call('purge', undefined);
          await Promise.all(
            this.#workers
              .filter(({ isReady }) => isReady)
              .map((worker) => worker.call('purge', undefined, CALL_DEADLINE)),
          );
          return removed;
        },
        purgeResponses: (ids) => this.#anyWorker().call('purgeResponses', ids, CALL_DEADLINE),
        explain: (query) => this.#anyWorker().call('explain', query, CALL_DEADLINE),
        reload: () => this.reload(),
        upstreams: this.#upstreams,
      },
      log,
    );
    this.#adminPort = adminPort;
    this.#boundPort = await claimPort(host, port);
    this.#sockets = await this.#bind(this.#config);
    if (this.#phase !== 'starting') return;
    this.#workers = this.#createWorkers(this.#config, this.#sockets);
    await Promise.all(this.#children().map((child) => child.start()));
    if (this.#phase !== 'starting') return;
    this.#phase = 'serving';
    this.#certificates.watch(this.#config);

    const url = `${tls.cert ? 'https' : 'http'}://${authority(host, this.#boundPort)}`;
    const content = [
      root,
      ...(upstream ?? []).map(({ label }) => label),
      forwardProxy.enabled && 'a forward proxy',
    ]
      .filter(Boolean)
      .join(' and ');
    log.info(`Serving ${content || 'the configured sites'} at ${url} (admin: ${adminUrl})`, {
      url,
      adminUrl,
      workers,
      pid: process.pid,
    });
  }

  async #reload(config: Config, warnings: string[]): Promise<void> {
    const sockets = await this.#bind(config);
    if (this.#phase !== 'serving') return;
    this.#upstreams.forgetRestored();
    const fresh = this.#createWorkers(config, sockets);
    for (const worker of fresh) this.#transitional.add(worker);
    const failure = (await Promise.allSettled(fresh.map((worker) => worker.start()))).find(
      ({ status }) => status === 'rejected',
    );
    if (this.#phase !== 'serving') return;
    if (failure) sockets?.close(this.#sockets);
    else this.#sockets?.close(sockets);
    for (const worker of failure ? fresh : this.#workers) {
      this.#transitional.add(worker);
      void worker
        .stop(this.#config.limits.retireTimeout + EXIT_GRACE, true)
        .then(() => this.#transitional.delete(worker));
    }
    if (failure?.status === 'rejected') throw failure.reason;

    const { admin } = this.#config;
    if (admin.host !== config.admin.host || admin.port !== config.admin.port) {
      warnings.push(ADMIN_STAYS);
      this.#telemetry.log.warn(ADMIN_STAYS);
    }
    this.#config = { ...config, admin: { ...config.admin, host: admin.host, port: admin.port } };
    this.#workers = fresh;
    this.#sockets = sockets;
    this.#certificates.watch(this.#config);
    for (const worker of fresh) this.#transitional.delete(worker);
    await this.#background.restart();
  }

  /** The settings with the ports as they were bound. */
  #withBoundPort(config: Config): Config {
    return {
      ...config,
      port: config.port || this.#boundPort,
      admin: { ...config.admin, port: this.#adminPort },
    };
  }

  async #bind(config: Config): Promise<ListeningSockets | undefined> {
    if (!ListeningSockets.isSupported) return undefined;
    return ListeningSockets.bind(portsOf(this.#withBoundPort(config)), config.workers, this.#sockets);
  }

  #createWorkers(config: Config, sockets: ListeningSockets | undefined): ChildSupervisor[] {
    return Array.from({ length: config.workers }, (_, index) => {
      const descriptors = sockets?.descriptorsFor(index);
      const responses = this.#responses.connect();
      const worker: ChildSupervisor = new ChildSupervisor({
        name: 'http',
        fork: () => forkWorker(config, descriptors),
        start: () => ({
          config: this.#withBoundPort(config),
          descriptors: asInherited(descriptors),
          upstreamStates: this.#upstreams.states,
        }),
        onReady: () => {
          this.#upstreams.tell(worker).catch(() => {});
          if (this.#workers.includes(worker)) this.#certificates.tell(worker);
        },
        stats: this.#stats,
        telemetry: this.#telemetry,
        procedures: {
          ...responses,
          secret: () => this.#nonces.secret(),
          use: (use) => this.#nonces.use(use),
          count: (events) => this.#rates.count(events),
        },
        onExit: () => responses.abandon(),
        onWork: (batch) => this.#background.accept(batch),
      });
      return worker;
    });
  }

  /** If none is ready, calls to the result fail and say so. */
  #anyWorker(): ChildSupervisor {
    return this.#workers.find(({ isReady }) => isReady) ?? this.#workers[0] ?? this.#background.child;
  }

  #children(): ChildSupervisor[] {
    return [...this.#workers, ...this.#transitional, this.#background.child];
  }
}
