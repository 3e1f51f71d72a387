import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { listenError } from '@bellows/http/node/listen-error';

/**
 * Fails early on a port that cannot be had, and turns 0 into a number: node:cluster would choose
 * another one whenever all workers were down at once.
 */
export async function claimPort(host: string, port: number): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  await once(probe.listen({ host, port }), 'listening').catch((error: unknown) => {
    throw listenError(error, host, port, '--port');
  });
  const claimed = (probe.address() as AddressInfo).port;
  await once(probe.close(), 'close');
  return claimed;
}
