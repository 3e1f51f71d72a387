import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { listenError } from '@bellows/transport';

/** A firewall may drop the connection that holds a port. The server then starts without it. */
const HOLD_DEADLINE = 1000;

/**
 * Reserves the port by keeping one idle connection to it open for the life of this process. The kernel then never
 * assigns it as an ephemeral port, but it can still be bound by number.
 */
async function hold(probe: Server, { address, port }: AddressInfo): Promise<void> {
  const keep = (socket: Socket): Socket => socket.unref().on('error', () => {});
  probe.on('connection', keep);
  keep(connect(port, address));
  await once(probe, 'connection', { signal: AbortSignal.timeout(HOLD_DEADLINE) }).catch(() => {});
}

/**
 * Fails early if the port cannot be bound, and resolves port 0 to a fixed number: node:cluster would choose a new
 * one whenever all workers were down at once.
 */
export async function claimPort(host: string, port: number): Promise<number> {
  const probe = createServer();
  await once(probe.listen({ host, port }), 'listening').catch((error: unknown) => {
    throw listenError(error, host, port, '--port');
  });
  const claimed = probe.address() as AddressInfo;
  if (port === 0) await hold(probe, claimed);
  // This stops listening at once; the 'close' event would wait for the held connection.
  probe.close();
  return claimed.port;
}
