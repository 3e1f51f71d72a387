// Host names for servers in the test's own process. No query leaves the machine.
import dns from 'node:dns';
import { isIP } from 'node:net';

const { lookup } = dns;

/** Names resolve by `table`, which may be changed later. Any other name is unknown. */
export function resolveBy(table) {
  dns.lookup = (host, options, done) => {
    if (isIP(host)) return lookup(host, options, done);
    const found = [{ localhost: '127.0.0.1', ...table }[host] ?? []]
      .flat()
      .map((address) => ({ address, family: isIP(address) }));
    setImmediate(() => {
      if (found.length === 0) done(Object.assign(new Error(`${host} is unknown`), { code: 'ENOTFOUND' }));
      else if (options.all) done(null, found);
      else done(null, found[0].address, found[0].family);
    });
  };
  return table;
}

export const restoreNames = () => void (dns.lookup = lookup);
