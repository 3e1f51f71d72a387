import type { Config } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import { listenError } from './listen-error.ts';
import { Listener, type Handler } from './listener.ts';
import { portsOf } from './ports.ts';

/** Listens on every public port, the main one first. If one fails, the others are closed again. */
export async function listenOnAll(
  config: Config,
  handler: Handler,
  log: Logger,
  portOption = '--port',
): Promise<Listener[]> {
  const listeners: Listener[] = [];
  for (const { host, port, tls } of portsOf(config)) {
    const listener = new Listener(config.limits, handler, log, tls);
    listeners.push(listener);
    try {
      await listener.listen(host, port);
    } catch (error) {
      await Promise.all(listeners.map((each) => each.drain(0)));
      throw listenError(error, host, port, portOption);
    }
  }
  return listeners;
}
