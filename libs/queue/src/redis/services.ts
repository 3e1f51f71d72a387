// Imported only when Redis is configured, which keeps ioredis and BullMQ out of every other process.
import { RedisStore, type PersistentTiers } from '@bellows/cache';
import type { CompressionPool } from '@bellows/codec';
import { UserError, type Config } from '@bellows/config';
import { heartbeat, RedisConnection, reportHealth } from '@bellows/redis';
import type { FailedJob, Member, Telemetry } from '@bellows/telemetry';
import { JobConsumer } from './job-consumer.ts';
import { RedisJobQueue } from './job-queue.ts';
import { SharedQueue } from './shared-queue.ts';

const FAILURES_SHOWN = 10;

/** A background process's Redis services: the Redis tier and the job queue. */
export class RedisServices {
  readonly store: RedisStore;
  readonly jobs: RedisJobQueue;
  readonly connections: readonly RedisConnection[];
  readonly #config: Config;
  readonly #telemetry: Telemetry;
  #consumer: JobConsumer | undefined;

  constructor(config: Config, store: RedisStore, telemetry: Telemetry) {
    const { queueUrl = store.connection.address, backgroundTimeout, attempts } = config.redis;
    this.#config = config;
    this.store = store;
    this.#telemetry = telemetry;
    this.jobs = new RedisJobQueue(
      new RedisConnection(config.redis, queueUrl, 'queue', backgroundTimeout, telemetry.metrics),
      attempts,
    );
    this.connections = [this.store.connection, this.jobs.connection];
  }

  reportHealth(): void {
    for (const connection of this.connections) reportHealth(connection, this.#telemetry);
  }

  async whenUp(ms: number): Promise<boolean> {
    return (await Promise.all(this.connections.map((connection) => connection.whenUp(ms)))).every(Boolean);
  }

  /** Throws unless Redis is reachable. For commands that cannot work without it. */
  async require(): Promise<void> {
    await this.whenUp(this.#config.redis.backgroundTimeout);
    const down = this.connections.find((connection) => !connection.isUp);
    if (down) throw new UserError(`cannot reach Redis at ${down.address.shown}: ${down.cause}`);
  }

  async heartbeat(self: Member): Promise<{ members: Member[]; failures: FailedJob[] }> {
    return {
      members: await heartbeat(this.store.connection, self),
      failures: await this.jobs.failures(FAILURES_SHOWN),
    };
  }

  createQueue(persistent: PersistentTiers): SharedQueue {
    return new SharedQueue(this.#config, persistent, this.store, this.jobs, this.#telemetry.log);
  }

  /** Starts taking jobs. */
  work(pool: CompressionPool): void {
    // The producer has already applied its `redis.entry` limit, so this process's limit is lifted.
    const store = new RedisStore(
      this.store.connection,
      { size: this.#config.redis.size, entry: Infinity },
      this.#telemetry,
    );
    this.#consumer = new JobConsumer(this.#config.redis, store, this.jobs.connection, pool, this.#telemetry);
  }

  async close(deadline: number): Promise<void> {
    await this.#consumer?.stop(deadline);
    for (const connection of this.connections) connection.close();
  }
}
