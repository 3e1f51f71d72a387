import { randomBytes } from 'node:crypto';
import type { RedisConnection } from '@bellows/redis';
import { MAX_USES, type NonceStore, type NonceUse } from './nonce-store.ts';

const COMMON = `local state, used = KEYS[1] .. ':v1:nonce-state', KEYS[1] .. ':v1:nonce-uses'
redis.call('HSETNX', state, 'secret', ARGV[1])
redis.call('HSETNX', state, 'forgotten', ARGV[2])
`;
const SECRET = `${COMMON} return redis.call('HGET', state, 'secret')`;
const USE = `${COMMON}
if tonumber(ARGV[4]) <= tonumber(redis.call('HGET', state, 'forgotten')) then return 0 end
local isNew = redis.call('ZADD', used, 'NX', ARGV[4], ARGV[3])
if redis.call('ZCARD', used) > ${MAX_USES} then redis.call('HSET', state, 'forgotten', redis.call('ZPOPMIN', used)[2]) end
return isNew`;

/** The cluster's store, in Redis. While Redis is down, the node keeps the last secret and counts uses locally. */
export class RedisNonceStore implements NonceStore {
  readonly #connection: RedisConnection;
  readonly #local: NonceStore;
  #lastSecret: string | undefined;

  constructor(connection: RedisConnection, local: NonceStore) {
    this.#connection = connection;
    this.#local = local;
  }

  async secret(): Promise<string> {
    this.#lastSecret = await this.#connection
      .script<string>(SECRET, this.#initialState())
      .catch(() => this.#lastSecret);
    return this.#lastSecret ?? this.#local.secret();
  }

  async use(use: NonceUse): Promise<boolean> {
    const [isNewHere, isNew] = await Promise.all([
      this.#local.use(use),
      this.#connection
        .script<number>(USE, [...this.#initialState(), use.id, use.issuedAt])
        .catch(() => undefined),
    ]);
    return isNew === undefined ? isNewHere : isNew === 1;
  }

  /**
   * Initial values for an empty Redis. The nonce counts were lost with its data, so all earlier nonces are
   * rejected.
   */
  #initialState(): [string, number] {
    return [randomBytes(32).toString('hex'), Date.now() - 1];
  }
}
