import { BlockList, isIP } from 'node:net';
import type { Request } from './request.ts';

export type AddressFilter = (address: string | undefined) => boolean;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

/** `ranges` are addresses, or CIDR ranges. */
export function createAddressFilter(ranges: readonly string[]): AddressFilter {
  if (ranges.length === 0) return () => false;
  const list = new BlockList();
  for (const [address = '', bits] of ranges.map((range) => range.split('/'))) {
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return (address) => address !== undefined && list.check(address, familyOf(address));
}

/** Gives an IPv4-mapped address the usual form of IPv4. */
export function unmappedAddress(address: string | undefined): string | undefined {
  return address?.startsWith('::ffff:') ? address.slice(7) : address;
}

/** The other end of the connection. */
export function peerAddress({ connection }: Request): string | undefined {
  return unmappedAddress(connection.remoteAddress);
}

/** The nearest address that is not a trusted proxy's. Earlier entries in `header` could be forged by the client. */
export function clientAddress(
  request: Request,
  isTrusted: AddressFilter,
  header: string,
): string | undefined {
  let address = peerAddress(request);
  if (!isTrusted(address)) return address;
  for (const hop of request.headers[header.toLowerCase()]?.split(',').reverse() ?? []) {
    address = hop.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
    if (!isIP(address)) return undefined;
    if (!isTrusted(address)) break;
  }
  return address;
}
