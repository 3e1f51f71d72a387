import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Config } from '@bellows/config/config';
import { authority, listenError } from '@bellows/http/node/listen-error';
import { log } from '@bellows/telemetry/log';
import { takeSamples } from '@bellows/telemetry/metrics';
import { Totals } from '@bellows/telemetry/totals';
import { startAdmin } from './admin.ts';
import { Supervised } from './supervised.ts';

/** How long a child has to exit after its own work should have ended. */
const EXIT_GRACE = 2000;

/** Beside this file, both in the sources and in the bundle. */
function entryPoint(name: string): string {
  return fileURLToPath(new URL(`./${name}${extname(import.meta.url)}`, import.meta.url));
}

/**
 * Fails early on a port that cannot be had, and turns 0 into a number: node:cluster would choose
 * another one whenever all workers were down at once.
 */
async function claimPort(host: string, port: number): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  await once(probe.listen({ host, port }), 'listening').catch((error: unknown) => {
    throw listenError(error, host, port, '--port');
  });
  const claimed = (probe.address() as AddressInfo).port;
  await once(probe.close(), 'close');
  return claimed;
}

/** Supervises a node's processes and serves its admin port. It never touches a public request. */
export class Primary {
  readonly #config: Config;
  readonly #totals = new Totals();
  readonly #workers: Supervised[];
  readonly #background: Supervised;
  #phase: 'starting' | 'serving' | 'stopping' = 'starting';
  #port: number;

  constructor(config: Config) {
    this.#config = config;
    this.#port = config.port;
    cluster.setupPrimary({ exec: entryPoint('http-process'), args: [], serialization: 'advanced' });
    this.#background = new Supervised({
      name: 'background',
      fork: () => fork(entryPoint('background-process'), { serialization: 'advanced' }),
      config: () => config,
      totals: this.#totals,
    });
    this.#workers = Array.from(
      { length: config.workers },
      () =>
        new Supervised({
          name: 'http',
          // The process reports its own errors; the Worker object would only throw them again.
          fork: () => cluster.fork().on('error', () => {}).process,
          config: () => ({ ...config, port: this.#port }),
          totals: this.#totals,
          onDemand: (demand) => this.#background.send(demand),
        }),
    );
  }

  async start(): Promise<void> {
    const { root, upstream, host, workers, tls } = this.#config;
    const adminUrl = await startAdmin(this.#config, {
      isReady: () => this.#phase === 'serving' && this.#workers.some((worker) => worker.isReady),
      metrics: () => this.#metrics(),
    });
    this.#port = await claimPort(host, this.#port);
    await Promise.all([...this.#workers, this.#background].map((child) => child.start()));
    if (this.#phase !== 'starting') return;
    this.#phase = 'serving';

    const url = `${tls.cert ? 'https' : 'http'}://${authority(host, this.#port)}`;
    const content = [root, ...(upstream ?? []).map(({ label }) => label)].filter(Boolean).join(' and ');
    log.info(`Serving ${content || 'the configured routes'} at ${url} (admin: ${adminUrl})`, {
      url,
      adminUrl,
      workers,
      pid: process.pid,
    });
  }

  /** Drains the HTTP workers first: what they used last is part of what the background saves. */
  async stop(drain: boolean): Promise<void> {
    this.#phase = 'stopping';
    const deadline = drain ? this.#config.limits.drainTimeout + EXIT_GRACE : 0;
    await Promise.all(this.#workers.map((worker) => worker.stop(deadline)));
    await this.#background.stop(drain ? EXIT_GRACE : 0);
  }

  async #metrics(): Promise<{ contentType: string; text: string }> {
    await Promise.all([...this.#workers, this.#background].map((child) => child.collect()));
    this.#totals.add(this, takeSamples());
    return { contentType: this.#totals.contentType, text: await this.#totals.render() };
  }
}
