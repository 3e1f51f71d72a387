import type { HostPattern } from '@bellows/config';
import { createAddressFilter } from '@bellows/http';

/** `addresses` are the host's own. Names match only the name, and ranges only the addresses. */
export type HostFilter = (host: string, port: number, addresses: readonly string[]) => boolean;

export function createHostFilter(patterns: readonly HostPattern[]): HostFilter {
  const tests = patterns.map(({ name, part, domain, range, port: only }): HostFilter => {
    const isInRange = createAddressFilter(range === undefined ? [] : [range]);
    return (host, port, addresses) =>
      (only ?? port) === port &&
      (host === name ||
        (part !== undefined && `${host}.`.includes(part)) ||
        (domain !== undefined && host.endsWith(domain)) ||
        addresses.some(isInRange));
  });
  return (host, port, addresses) => {
    const name = host.replace(/\.$/, '');
    return tests.some((test) => test(name, port, addresses));
  };
}
