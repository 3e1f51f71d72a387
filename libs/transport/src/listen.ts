import type { Config } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import { probeParserHook } from './http1/probe.ts';
import { listenError } from './listen-error.ts';
import { Listener, type Handler } from './listener.ts';
import { portsOf } from './ports.ts';

export interface ListenOptions {
  /** The option that chooses the port, for error messages. */
  readonly portOption?: string;
  /** For each port in the order of `portsOf`, the descriptors of sockets that are bound to it already. */
  readonly descriptors?: readonly (readonly number[])[] | undefined;
}

/** Listens on every public port, the main one first. If one fails, the others are closed again. */
export async function listenOnAll(
  config: Config,
  handler: Handler,
  log: Logger,
  { portOption = '--port', descriptors }: ListenOptions = {},
): Promise<Listener[]> {
  const problem = config.fastPath ? await probeParserHook() : undefined;
  if (problem !== undefined)
    log.warnThrottled(
      'fast-path',
      `The fast path does not work on Node ${process.versions.node}, so node:http serves every request: ${problem}`,
    );
  const fastPath = config.fastPath && problem === undefined;

  const listeners: Listener[] = [];
  for (const [index, { host, port, tls }] of portsOf(config).entries()) {
    for (const address of descriptors?.[index]?.map((fd) => ({ fd })) ?? [{ host, port }]) {
      const listener = new Listener(config.limits, handler, log, { tls, fastPath });
      listeners.push(listener);
      try {
        await listener.listen(address);
      } catch (error) {
        await Promise.all(listeners.map((each) => each.drain(0)));
        throw listenError(error, host, port, portOption);
      }
    }
  }
  return listeners;
}
