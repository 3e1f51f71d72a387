import { hostname, networkInterfaces } from 'node:os';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { canonicalAddress } from './addresses.ts';

/** How long the list of this machine's addresses is reused, in milliseconds. */
const ADDRESSES_LIFETIME = 1000;

/** This node, as the forward proxy must know it in order not to reach itself. */
export interface Node {
  /** The same in all of its workers. */
  readonly id: string;
  /** The machine's canonical addresses. */
  addresses(): readonly string[];
  /** The public ports and the admin port. */
  ports(): readonly number[];
}

/** A port of 0 is read from `config` at each use, since it is filled in once it is bound. */
export function thisNode(config: Config): Node {
  let known: readonly string[] = [];
  let readAt = -Infinity;
  function addresses(): readonly string[] {
    if (performance.now() - readAt < ADDRESSES_LIFETIME) return known;
    readAt = performance.now();
    try {
      known = Object.values(networkInterfaces()).flatMap((all = []) =>
        all.map(({ address }) => canonicalAddress(address)),
      );
    } catch {
      // It needs a netlink socket, which a sandbox may forbid. Private and loopback addresses are refused without it.
    }
    return known;
  }
  let id: string | undefined;
  return {
    get id() {
      return (id ??= sha256(JSON.stringify([hostname(), addresses(), config.host, config.port])).slice(
        0,
        12,
      ));
    },
    addresses,
    ports: () =>
      [config, config.admin, ...config.listen, ...config.sites].flatMap(({ port }) =>
        typeof port === 'number' ? port : [],
      ),
  };
}
