// Imported only when Redis is configured, which keeps ioredis and BullMQ out of every other process.
import { connectStore } from '@bellows/cache/redis/connect';
import type { Durable } from '@bellows/cache/durable';
import { RedisStore } from '@bellows/cache/redis/redis-store';
import type { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import type { RedisAddress } from '@bellows/config/redis-address';
import { UserError } from '@bellows/config/user-error';
import { reportHealth } from '@bellows/redis/health';
import { Link } from '@bellows/redis/link';
import { meet } from '@bellows/redis/roster';
import type { FailedJob, Member } from '@bellows/telemetry/statistics';
import { Board } from './board.ts';
import { Consumer } from './consumer.ts';
import { SharedQueue } from './shared-queue.ts';

const FAILURES_SHOWN = 10;

/** A background process's hold on the cluster: the Redis tier and the queue. */
export class Shared {
  readonly store: RedisStore;
  readonly board: Board;
  readonly links: readonly Link[];
  readonly #config: Config;
  #consumer: Consumer | undefined;

  constructor(config: Config, address: RedisAddress) {
    const { queueUrl = address, backgroundTimeout, attempts } = config.redis;
    this.#config = config;
    this.store = connectStore(config.redis, address, backgroundTimeout);
    this.board = new Board(new Link(config.redis, queueUrl, 'queue', backgroundTimeout), attempts);
    this.links = [this.store.link, this.board.link];
  }

  reportHealth(): void {
    for (const link of this.links) reportHealth(link);
  }

  async whenUp(ms: number): Promise<boolean> {
    return (await Promise.all(this.links.map((link) => link.whenUp(ms)))).every(Boolean);
  }

  /** For a command that is of no use without Redis. */
  async require(): Promise<void> {
    await this.whenUp(this.#config.redis.backgroundTimeout);
    const down = this.links.find((link) => !link.isUp);
    if (down) throw new UserError(`cannot reach Redis at ${down.address.shown}: ${down.cause}`);
  }

  async meet(self: Member): Promise<{ members: Member[]; failures: FailedJob[] }> {
    return {
      members: await meet(this.store.link, self),
      failures: await this.board.failures(FAILURES_SHOWN),
    };
  }

  createQueue(durable: Durable): SharedQueue {
    return new SharedQueue(this.#config, durable, this.store, this.board);
  }

  /** Starts taking jobs. */
  work(pool: Pool): void {
    // A job has passed its producer's limit on size, so this process's own does not apply.
    const store = new RedisStore(this.store.link, { size: this.#config.redis.size, entry: Infinity });
    this.#consumer = new Consumer(this.#config.redis, store, this.board.link, pool);
  }

  async close(deadline: number): Promise<void> {
    await this.#consumer?.stop(deadline);
    for (const link of this.links) link.close();
  }
}
