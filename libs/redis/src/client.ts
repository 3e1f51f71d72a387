import type { Config, RedisAddress } from '@bellows/config';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { createTlsFor, directTls, sentinelTls } from './tls.ts';

export type Client = Redis | Cluster;
export type RedisConfig = Config['redis'];

/** The socket timeout, which detects a dead peer. It is long enough for the largest entry on a slow network. */
const SOCKET_TIMEOUT = 15_000;

const retryDelay = (attempt: number): number => Math.min(1000, 50 * attempt);

/** Whether the error is the reply to the `SELECT` that opens a connection. */
export function isSelectError(error: unknown): boolean {
  return (error as { command?: { name?: string } } | undefined)?.command?.name === 'select';
}

/**
 * A client that reconnects for ever. A `fail-fast` one fails a command at once while it is not
 * connected; a `queueing` one holds it, as BullMQ's workers require.
 */
export function createClient(
  config: RedisConfig,
  address: RedisAddress,
  mode: 'fail-fast' | 'queueing',
): Client {
  const queuesCommands = mode === 'queueing';
  const withTls = address.topology === 'sentinel' ? sentinelTls : directTls;
  const options = {
    protocol: 2,
    username: address.username ?? config.username,
    password: address.password ?? config.password,
    ...(address.tls && withTls(createTlsFor(config, address))),
    connectTimeout: 5000,
    keepAlive: 10_000,
    maxRetriesPerRequest: queuesCommands ? null : 0,
    socketTimeout: queuesCommands ? undefined : Math.max(SOCKET_TIMEOUT, config.backgroundTimeout),
  } satisfies RedisOptions;

  if (address.topology === 'cluster') {
    return new Cluster(address.nodes, {
      redisOptions: options,
      enableOfflineQueue: queuesCommands,
      clusterRetryStrategy: retryDelay,
      slotsRefreshInterval: 5000,
      // Host names are left unresolved, so that they can be checked against certificates.
      dnsLookup: (host, done) => done(null, host),
    });
  }
  const where: RedisOptions =
    address.topology === 'sentinel'
      ? {
          sentinels: address.nodes,
          name: address.master,
          sentinelUsername: config.sentinelUsername,
          sentinelPassword: config.sentinelPassword,
          sentinelRetryStrategy: retryDelay,
          sentinelCommandTimeout: 2000,
          failoverDetector: true,
        }
      : { ...address.nodes[0] };
  const client = new Redis({
    ...options,
    ...where,
    db: address.db,
    enableOfflineQueue: queuesCommands,
    retryStrategy: retryDelay,
    // The master has become a replica, and its name may now resolve to the new master. The pattern is unanchored
    // because, before Redis 7, a script's error has a prefix.
    reconnectOnError: (error) => /\bREADONLY\b/.test(error.message),
  });
  // After a failed SELECT, ioredis would go on in database 0.
  return client.on('error', (error) => isSelectError(error) && client.disconnect(true));
}
