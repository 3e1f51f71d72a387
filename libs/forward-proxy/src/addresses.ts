// Which IP addresses belong to the public internet.
import ipaddr from 'ipaddr.js';

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');
/** Azure's host agent. Unlike other clouds' metadata services, it is in a public range. */
const HOST_AGENT = '168.63.129.16';

/** The usual form of an address. For an IPv6 one that only carries an IPv4 one, it is that one's. */
export function canonicalAddress(address: string): string {
  const parsed = ipaddr.parse(address.replace(/%.*/, ''));
  const [bytes, range] = [parsed.toByteArray(), parsed.range()];
  if (range === 'ipv4Mapped' || address.toLowerCase().startsWith('64:ff9b::'))
    return bytes.slice(12).join('.');
  return range === '6to4' ? bytes.slice(2, 6).join('.') : parsed.toString();
}

/** `address` is canonical. */
export function isPublic(address: string): boolean {
  const parsed = ipaddr.parse(address);
  return (
    parsed.range() === 'unicast' &&
    (parsed.kind() === 'ipv4' ? address !== HOST_AGENT : parsed.match(GLOBAL_UNICAST))
  );
}

/** A connection to an unspecified address, such as 0.0.0.0, reaches this machine too. */
export function isLoopback(address: string): boolean {
  return ['loopback', 'unspecified'].includes(ipaddr.parse(address).range());
}
