import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { listenError } from '@bellows/transport';

/** A firewall may drop the connection that holds a port. The server then starts without it. */
const HOLD_DEADLINE = 1000;

/**
 * Leaves one idle connection to the port open for the life of this process. The system then gives
 * the port to nobody who asks for a free one, while it can still be listened on by its number.
 */
async function hold(probe: Server, { address, port }: AddressInfo): Promise<void> {
  const keep = (socket: Socket): Socket => socket.unref().on('error', () => {});
  probe.on('connection', keep);
  keep(connect(port, address));
  await once(probe, 'connection', { signal: AbortSignal.timeout(HOLD_DEADLINE) }).catch(() => {});
}

/**
 * Fails early on a port that cannot be had, and turns 0 into a number: node:cluster would choose
 * another one whenever all workers were down at once.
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
