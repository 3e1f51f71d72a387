import { unmappedAddress } from '@bellows/http';

/** One client has an IPv4 address, or a whole IPv6 /64. Clients whose address is unknown count as one. */
export function clientKeyOf(given: string | undefined): string {
  const address = unmappedAddress(given?.toLowerCase()) ?? 'unknown';
  if (!address.includes(':')) return address;
  const [start = [], end = []] = address
    .replace(/%.*/, '')
    .replace(/[\d.]+\.\d+$/, '0:0')
    .split('::')
    .map((part) => part.split(':').filter(Boolean));
  const groups = [...start, ...Array<string>(Math.max(0, 8 - start.length - end.length)).fill('0'), ...end];
  return groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':');
}
