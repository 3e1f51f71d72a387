import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Config } from '@bellows/config/config';
import { readPem } from '@bellows/config/pem';
import type { RedisAddress } from '@bellows/config/redis-address';
import { Cluster, Redis, type RedisOptions } from 'ioredis';

export type Client = Redis | Cluster;
export type RedisConfig = Config['redis'];

/** Long enough for the largest entry on a slow link. It ends a connection whose peer vanished. */
const SILENCE_LIMIT = 15_000;

const retryDelay = (attempt: number): number => Math.min(1000, 50 * attempt);

function tlsOptions({ tls }: RedisConfig, { nodes, topology }: RedisAddress): ConnectionOptions {
  const read = (path: string | undefined): string | undefined => path && readPem(path);
  const host = topology === 'standalone' ? nodes[0]?.host : undefined;
  const servername = tls.servername ?? (host && !isIP(host) ? host : undefined);
  return { ca: read(tls.ca), cert: read(tls.cert), key: read(tls.key), servername };
}

/**
 * A client that reconnects for ever. An `impatient` one fails a command at once while it is not
 * connected; a `patient` one holds it, as BullMQ's workers require.
 */
export function createClient(
  config: RedisConfig,
  address: RedisAddress,
  temper: 'impatient' | 'patient',
): Client {
  const patient = temper === 'patient';
  const tls = address.tls ? tlsOptions(config, address) : undefined;
  const options = {
    protocol: 2,
    username: address.username ?? config.username,
    password: address.password ?? config.password,
    tls,
    connectTimeout: 5000,
    keepAlive: 10_000,
    maxRetriesPerRequest: patient ? null : 0,
    socketTimeout: patient ? undefined : Math.max(SILENCE_LIMIT, config.backgroundTimeout),
  } satisfies RedisOptions;

  if (address.topology === 'cluster') {
    return new Cluster(address.nodes, {
      redisOptions: options,
      enableOfflineQueue: patient,
      clusterRetryStrategy: retryDelay,
      slotsRefreshInterval: 5000,
      // Names stay names, so that a certificate can match them.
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
          sentinelTLS: tls,
          enableTLSForSentinelMode: address.tls,
          sentinelRetryStrategy: retryDelay,
          sentinelCommandTimeout: 2000,
          failoverDetector: true,
        }
      : { ...address.nodes[0] };
  return new Redis({
    ...options,
    ...where,
    db: address.db,
    enableOfflineQueue: patient,
    retryStrategy: retryDelay,
    // The master has become a replica, and its name may lead to the new one by now.
    reconnectOnError: (error) => error.message.startsWith('READONLY'),
  });
}
