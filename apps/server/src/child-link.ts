// A child process's side of the link to the primary.
import type { Config } from '@bellows/config/config';
import { errorMessage } from '@bellows/files/system-error';
import { setLogSink } from '@bellows/telemetry/log';
import { takeSamples } from '@bellows/telemetry/metrics';
import { MAX_UNSENT, type Demand, type ToChild, type ToPrimary } from './messages.ts';

export interface Service {
  onDemand?(demand: Demand): void;
  stop(): Promise<void>;
}

/** At most this much counting is lost when a process is killed. */
const REPORT_INTERVAL = 1000;

let unsent = 0;

export function tellPrimary(message: ToPrimary): Promise<void> {
  if (message.type === 'demand' && unsent >= MAX_UNSENT) return Promise.resolve();
  unsent++;
  return new Promise((resolve) => {
    process.send?.(message, () => {
      unsent--;
      resolve();
    });
  });
}

/** `process.exit` would wait for threads that are in the middle of a long compression. */
function exitNow(): void {
  process.kill(process.pid, 'SIGKILL');
}

/** Runs a service from the primary's `start` until its `stop`, a signal, or the primary's death. */
export function runChild(start: (config: Config) => Service | Promise<Service>): void {
  let service: Service | undefined;
  let stopping: Promise<void> | undefined;
  const report = (asked: boolean): Promise<void> =>
    tellPrimary({ type: 'samples', samples: takeSamples(), asked });

  async function begin(config: Config): Promise<void> {
    try {
      service = await start(config);
      await tellPrimary({ type: 'ready' });
    } catch (error) {
      await tellPrimary({ type: 'failed', message: errorMessage(error) });
      exitNow();
    }
  }
  function stop(): void {
    stopping ??= Promise.resolve(service?.stop())
      .then(() => report(false))
      .finally(exitNow);
  }

  setLogSink((record) => void tellPrimary({ type: 'log', record }));
  setInterval(() => void report(false), REPORT_INTERVAL);
  // A terminal and systemd signal every process of the group.
  process.on('SIGINT', stop).on('SIGTERM', stop);
  process.prependListener('disconnect', exitNow);
  if (!process.connected) exitNow();
  process.on('message', (message: ToChild) => {
    if (message.type === 'start') void begin(message.config);
    else if (message.type === 'report') void report(true);
    else if (message.type === 'demand') service?.onDemand?.(message);
    else stop();
  });
  void tellPrimary({ type: 'listening' });
}
