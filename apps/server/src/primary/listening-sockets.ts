import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import net, { type BoundSocket, type Server } from 'node:net';
import { authority, listenError } from '@bellows/transport';

interface Address {
  readonly host: string;
  readonly port: number;
}

interface PortSockets {
  /** An abstract Unix socket, named after the port. Without it, two servers that start together could share the port. */
  readonly lock: Server;
  readonly sockets: readonly BoundSocket[];
}

/**
 * The public sockets of one configuration: for each port, one for each worker. The kernel spreads connections over
 * them (`SO_REUSEPORT`), and the workers accept directly. The primary keeps each socket open, so connections that
 * wait in its queue survive a reload or a worker's death.
 */
export class ListeningSockets {
  /** Elsewhere, `node:cluster` accepts in the primary and hands each connection over. */
  static readonly isSupported = process.platform === 'linux' && 'BoundSocket' in net;
  readonly #ports = new Map<string, PortSockets>();
  readonly #workers: number;

  /** Takes over the sockets of `previous` for the ports that stay. It keeps all of them, even with fewer workers. */
  static async bind(
    ports: readonly Address[],
    workers: number,
    previous?: ListeningSockets,
  ): Promise<ListeningSockets> {
    const bound = new ListeningSockets(workers);
    for (const { host, port } of ports) {
      try {
        // Every port 0 is a different port.
        const name = `${authority(host, port)} ${port === 0 ? bound.#ports.size : ''}`;
        if (bound.#ports.has(name)) throw Object.assign(new Error('listed twice'), { code: 'EADDRINUSE' });
        const own =
          (previous && previous.#ports.get(name)) ?? (await claim((await lookup(host)).address, port));
        const sockets = [...own.sockets];
        bound.#ports.set(name, { lock: own.lock, sockets });
        while (sockets.length < workers) sockets.push(bindBeside(sockets[0] as BoundSocket));
      } catch (error) {
        bound.close(previous);
        throw listenError(error, host, port, '--port');
      }
    }
    return bound;
  }

  private constructor(workers: number) {
    this.#workers = workers;
  }

  /** One worker's descriptors, for each port in order. */
  descriptorsFor(worker: number): number[][] {
    return [...this.#ports.values()].map(({ sockets }) =>
      sockets.filter((_, index) => index % this.#workers === worker).map((socket) => socket.fd()),
    );
  }

  /** Closes the primary's copies, except those that `kept` has too. A worker's copy stays open until it drains. */
  close(kept?: ListeningSockets): void {
    const inUse = new Set(kept && kept.#all());
    for (const socket of this.#all()) if (!inUse.has(socket)) socket.close();
    this.#ports.clear();
  }

  #all(): (BoundSocket | Server)[] {
    return [...this.#ports.values()].flatMap(({ lock, sockets }) => [lock, ...sockets]);
  }
}

async function claim(host: string, port: number): Promise<PortSockets> {
  // Without `SO_REUSEPORT`, this fails if anything listens on the port.
  const probe = new net.BoundSocket({ host, port });
  const lock = net.createServer((socket) => socket.destroy()).unref();
  try {
    await once(lock.listen(`\0bellows ${authority(host, probe.address().port)}`), 'listening');
    return { lock, sockets: [bindBeside(probe)] };
  } catch (error) {
    lock.close();
    throw error;
  } finally {
    probe.close();
  }
}

function bindBeside(socket: BoundSocket): BoundSocket {
  const { address: host, port } = socket.address();
  return new net.BoundSocket({ host, port, reusePort: true });
}
