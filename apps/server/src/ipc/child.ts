// A child process's side of the channel to the primary.
import { RpcChannel, type WorkBatch } from '@bellows/background';
import { errorMessage } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import {
  MAX_UNSENT,
  type PrimaryProcedures,
  type Procedures,
  type Start,
  type ToChild,
  type ToPrimary,
} from './messages.ts';

export interface Service {
  onWork?(batch: WorkBatch): void;
  procedures: Partial<Procedures>;
  /** Finishes open work. It may be called again with a shorter deadline; the process exits when either call ends. */
  stop?(retires: boolean): Promise<void>;
  close(): Promise<void>;
}

/** How often metrics are sent to the primary. A killed process loses at most this interval's counts. */
const REPORT_INTERVAL = 1000;

let unsent = 0;
export const primary = new RpcChannel<PrimaryProcedures>((message) => void tellPrimary(message));

export function tellPrimary(message: ToPrimary): Promise<void> {
  if (message.type === 'work' && unsent >= MAX_UNSENT) return Promise.resolve();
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
export function runChild(start: (given: Start, telemetry: Telemetry) => Promise<Service>): void {
  let service: Service | undefined;
  let closing: Promise<void> | undefined;
  const telemetry = new Telemetry((record) => void tellPrimary({ type: 'log', record })).reportMemory();
  const report = (): Promise<void> => tellPrimary(telemetry.takeReport());

  async function begin(given: Start): Promise<void> {
    try {
      service = await start(given, telemetry);
      primary.procedures = { ...service.procedures, report };
      await tellPrimary({ type: 'ready' });
    } catch (error) {
      await tellPrimary({ type: 'failed', message: errorMessage(error) });
      exitNow();
    }
  }
  async function stop(retires = false): Promise<void> {
    await service?.stop?.(retires);
    closing ??= Promise.resolve(service?.close()).then(report).finally(exitNow);
  }

  setInterval(() => void report(), REPORT_INTERVAL);
  // A terminal and systemd signal every process of the group.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void stop());
  for (const signal of ['SIGHUP', 'SIGUSR2']) process.on(signal, () => {});
  process.prependListener('disconnect', exitNow);
  if (!process.connected) exitNow();
  process.on('message', (message: ToChild) => {
    if (message.type === 'start') void begin(message);
    else if (message.type === 'stop') void stop(message.retires);
    else if (message.type === 'work') service?.onWork?.(message);
    else void primary.receive(message);
  });
  void tellPrimary({ type: 'listening' });
}
