import { setMaxListeners } from 'node:events';
import {
  LocalNonceStore,
  PasswordVerifier,
  RedisNonceStore,
  type AuthServices,
  type NonceStore,
} from '@bellows/auth';
import {
  DiskStore,
  FastVariantCache,
  MemoryStore,
  openSharedStores,
  redisStoreIn,
  SharedLookup,
  Tiers,
  waitForStores,
  type BackgroundClient,
  type EntryWrite,
  type SharedReader,
  type SharedStore,
} from '@bellows/cache';
import { LoadGuard, RequestCompressor } from '@bellows/codec';
import { retainsAnything, type Config } from '@bellows/config';
import { BodyCache, RepeatedStreams, StreamEncoders, type CompressionServices } from '@bellows/dynamic';
import { ReplacePool, type ReplaceServices } from '@bellows/filters';
import { journalOf, NodeCoordinator, ResponseCache, type Coordinator } from '@bellows/http-cache';
import { UpstreamRegistry, type ProxyServices } from '@bellows/proxy';
import { RateLimiter, type RateStore } from '@bellows/rate-limit';
import type { RedisConnection } from '@bellows/redis';
import { ResponseRecorder, RetainedLookup } from '@bellows/retention';
import { FileRecords, type FileServices } from '@bellows/static';
import { SYSTEM_CLOCK, type AccessLog, type Clock, type Telemetry } from '@bellows/telemetry';

/** What an engine is given by the process that runs it. */
export interface Dependencies {
  readonly telemetry: Telemetry;
  readonly background: BackgroundClient;
  /** The tiers behind the disk, nearest first. */
  readonly sharedStores?: readonly SharedReader[];
  /** Records the Digest nonces that have been used. Default: an in-memory store for this engine. */
  readonly nonces?: NonceStore;
  /** The node's counts for rate limits. Default: this engine is the only worker. */
  readonly rates?: RateStore;
  /** The connection that `sharedStores` has to Redis. With it, purges reach the whole cluster. */
  readonly redis?: RedisConnection | undefined;
  /** The node's side of the response cache. Default: this engine is the only worker. */
  readonly node?: Coordinator;
  /** For that default: writes the response cache's entries to the disk and Redis. Without it they stay in memory. */
  readonly storeEntries?: (entries: EntryWrite[]) => Promise<unknown>;
  readonly accessLog?: AccessLog | undefined;
  readonly clock?: Clock;
}

/** The caches, pools and telemetry that all of an engine's sites and rules share. */
export interface WorkerServices
  extends CompressionServices, FileServices, ProxyServices, AuthServices, ReplaceServices {
  readonly guard: LoadGuard;
  readonly responses: ResponseCache;
  /** Set if `retain` is on anywhere. */
  readonly retention: { readonly lookup: RetainedLookup; readonly recorder: ResponseRecorder } | undefined;
  /** A port of 0 is resolved only once the listener is bound. */
  mainPort(): number;
  readonly accessLog: AccessLog | undefined;
  /** The header of `log.requestId` in lower case, while there is an access log. */
  readonly requestIdHeader: string | undefined;
  /** Stops the timers, threads and upstream connections. The caller closes the dependencies that it passed in. */
  close(): Promise<void>;
}

export function createServices(config: Config, dependencies: Dependencies): WorkerServices {
  const {
    telemetry,
    background,
    sharedStores = [],
    nonces = new LocalNonceStore(),
    clock = SYSTEM_CLOCK,
  } = dependencies;
  const { log, metrics } = telemetry;
  const memory = new MemoryStore(config.cache.memory, config.cache.memoryEntry, telemetry);
  const shared = sharedStores.map(
    (store) => new SharedLookup(store, config.redis.timeout, (key) => background.markFetched(key)),
  );
  const guard = new LoadGuard(config.guard, metrics);
  const compressor = new RequestCompressor(config, guard, telemetry);
  const [passwords, replacePool] = [new PasswordVerifier(log), new ReplacePool(log)];
  const lifetime = new AbortController();
  // Every upstream adds a listener to this signal.
  setMaxListeners(0, lifetime.signal);
  const tiers = new Tiers(memory, new DiskStore(config.cache, telemetry), shared, metrics);
  const ownNode = new NodeCoordinator({
    store: dependencies.storeEntries ?? (() => Promise.resolve()),
    tellWorkers: (notice) => responses.onNotice(notice),
    clock,
  });
  const responses: ResponseCache = new ResponseCache({
    tiers,
    background,
    clock,
    journal: journalOf(config, dependencies.redis),
    node: dependencies.node ?? ownNode.connect(),
    signal: lifetime.signal,
  });
  const forRetention = { tiers, background, clock, responses, signal: lifetime.signal };

  telemetry.beforeReport(() => {
    metrics.cacheBytes.of('memory').value = memory.usage().bytes;
    metrics.cacheBudget.of('memory').value = config.cache.memory;
  });
  return {
    telemetry,
    clock,
    background,
    accessLog: dependencies.accessLog,
    requestIdHeader: dependencies.accessLog && config.log.requestId?.toLowerCase(),
    tiers,
    responses,
    retention: retainsAnything(config)
      ? { lookup: new RetainedLookup(forRetention), recorder: new ResponseRecorder(forRetention) }
      : undefined,
    mainPort: () => config.port,
    fastVariants: new FastVariantCache(memory, compressor),
    bodies: new BodyCache(memory),
    records: new FileRecords(config),
    guard,
    compressor,
    streams: new StreamEncoders(config.pool.streams, metrics),
    repeatedStreams: new RepeatedStreams(clock),
    replacePool,
    passwords,
    rateLimiter: new RateLimiter(telemetry, clock, dependencies.rates),
    nonces: { secret: () => config.nonceSecret ?? nonces.secret(), use: (use) => nonces.use(use) },
    upstreams: new UpstreamRegistry(),
    signal: lifetime.signal,
    async close() {
      lifetime.abort();
      await Promise.all([ownNode.flush(), compressor.close(), passwords.close(), replacePool.close()]);
    },
  };
}

/**
 * Connects to the shared tiers. With Redis, Digest nonces are shared too, and `nonces` is the fallback while it is
 * down.
 */
export async function connectSharedStores(
  config: Config,
  telemetry: Telemetry,
  nonces: NonceStore = new LocalNonceStore(),
): Promise<{ sharedStores: SharedStore[]; nonces: NonceStore; redis: RedisConnection | undefined }> {
  const sharedStores = await openSharedStores(config, telemetry, 'request');
  await waitForStores(sharedStores);
  const redis = redisStoreIn(sharedStores)?.connection;
  return { sharedStores, redis, nonces: redis ? new RedisNonceStore(redis, nonces) : nonces };
}
