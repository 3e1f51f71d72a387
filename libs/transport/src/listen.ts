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

/** gRPC clients use HTTP/2 without TLS too, so an HTTP/2 upstream turns it on unless the setting says otherwise. */
const takesH2c = (config: Config): boolean =>
  config.h2c ??
  [config, ...config.sites]
    .flatMap(({ upstream = [], routes = [] }) => [...upstream, ...routes.flatMap(({ to }) => to)])
    .some(({ protocol }) => protocol === 'h2' || protocol === 'h2c');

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
  const h2c = takesH2c(config) ? (await import('./http2/cleartext.ts')).createH2cServer : undefined;

  const listeners: Listener[] = [];
  for (const [index, { host, port, tls }] of portsOf(config).entries()) {
    for (const address of descriptors?.[index]?.map((fd) => ({ fd })) ?? [{ host, port }]) {
      const listener = new Listener(config.limits, handler, log, { tls, fastPath, h2c });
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
