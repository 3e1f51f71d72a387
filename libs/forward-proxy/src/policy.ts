// Which destinations the forward proxy may reach. Nothing here looks up a name or opens a connection.
import { isIP } from 'node:net';
import type { Config } from '@bellows/config';
import { createHostFilter } from '@bellows/proxy';
import { canonicalAddress, isLoopback, isPublic } from './addresses.ts';
import type { Destination } from './destination.ts';
import type { Node } from './node.ts';

export type Refusal = 'port' | 'blocked' | 'private' | 'own-port';

/** Without `address`, only the name and the port are judged. */
export type Policy = (destination: Destination, address?: string) => Refusal | undefined;

export function createPolicy(
  settings: Config['forwardProxy'],
  node: Pick<Node, 'addresses' | 'ports'>,
): Policy {
  const { allow, block, ports, connectPorts } = settings;
  const isBlocked = createHostFilter(block);
  const isListed = createHostFilter(allow);
  const isListedWithPort = createHostFilter(allow.filter(({ port }) => port !== undefined));

  return ({ host, port, isConnect }, given = isIP(host) ? host : undefined) => {
    if (!(isConnect ? connectPorts : ports).some(([first, last]) => port >= first && port <= last))
      return 'port';
    if (given === undefined) return isBlocked(host, port, []) ? 'blocked' : undefined;
    const address = canonicalAddress(given);
    if (isBlocked(host, port, [address, given])) return 'blocked';
    const isOwn = isLoopback(address) || node.addresses().includes(address);
    // The admin port trusts loopback, so a range that covers it is not enough.
    if (isOwn && node.ports().includes(port))
      return isListedWithPort(host, port, [address]) ? undefined : 'own-port';
    return (isPublic(address) && !isOwn) || isListed(host, port, [address]) ? undefined : 'private';
  };
}
