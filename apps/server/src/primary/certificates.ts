import { X509Certificate } from 'node:crypto';
import { watchPems, type Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import { CALL_DEADLINE, type ChildSupervisor } from './child-supervisor.ts';

/** Keeps a node's certificates in step with their files, and reports when they expire. */
export class Certificates {
  readonly #workers: () => ChildSupervisor[];
  readonly #restart: (pems: Config['pems']) => void;
  readonly #telemetry: Telemetry;
  #stopWatching = (): void => {};
  /** Set once the files have changed since the workers' settings were loaded. */
  #renewed: Config['pems'] | undefined;

  /** `restart` replaces the node's processes, for the files that cannot be changed in a running one. */
  constructor(
    workers: () => ChildSupervisor[],
    restart: (pems: Config['pems']) => void,
    telemetry: Telemetry,
  ) {
    this.#workers = workers;
    this.#restart = restart;
    this.#telemetry = telemetry;
  }

  /** Call it with the settings at start, and after each reload. It keeps their `pems` current. */
  watch(config: Config): void {
    const { log, metrics } = this.#telemetry;
    this.#stopWatching();
    this.#renewed = undefined;
    this.#reportExpiry(config);
    this.#stopWatching = watchPems(config, {
      onProblem(message) {
        log.error(message);
        metrics.reloads.of('refused').value++;
      },
      onRenewal: ({ pems, changed, isOwnOnly }) => {
        log.info(`Loading the new contents of ${changed.join(' and ')}.`);
        if (!isOwnOnly) return this.#restart(pems);
        this.#renewed = Object.assign(config.pems, pems);
        for (const worker of this.#workers()) this.tell(worker);
        metrics.reloads.of('applied').value++;
        this.#reportExpiry(config);
      },
    });
  }

  /** Call it when a worker is ready, since the files may have changed while it started. */
  tell(worker: ChildSupervisor): void {
    if (!this.#renewed || !worker.isReady) return;
    // A worker that fails to answer has ended, and its successor starts with the new files.
    worker.call('renewCertificates', this.#renewed, CALL_DEADLINE).catch(() => {});
  }

  #reportExpiry(config: Config): void {
    const { certificateExpiry } = this.#telemetry.metrics;
    certificateExpiry.clear();
    for (const { tls } of [config, ...config.sites])
      if (tls.cert !== undefined)
        certificateExpiry.of(tls.cert).value =
          Date.parse(new X509Certificate(config.pems[tls.cert] ?? '').validTo) / 1000;
  }
}
