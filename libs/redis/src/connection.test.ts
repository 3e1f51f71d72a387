import { once } from 'node:events';
import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { parseRedisAddress } from '@bellows/config';
import { configWith, recordingTelemetry, rejectionOf } from '../../../test/support/in-process.ts';
import { startRedis, stopRedis } from '../../../test/support/redis.ts';
import { RedisConnection } from './connection.ts';
import { reportHealth } from './health.ts';
import { heartbeat } from './members.ts';

/** No call takes this long, unless a test moves the clock. */
const TIMEOUT = 10_000;

describe('a Redis connection', () => {
  let server, telemetry;
  const connections = [];
  function connect({ url = server.url, purpose = 'cache', ...settings } = {}) {
    const config = { ...configWith().redis, ...settings };
    const connection = new RedisConnection(
      config,
      parseRedisAddress(url),
      purpose,
      TIMEOUT,
      telemetry.metrics,
    );
    connections.push(connection);
    return connection;
  }
  async function connected(settings?) {
    const connection = connect(settings);
    await once(connection, 'up');
    return connection;
  }
  const ping = (connection) => connection.call((client) => client.ping());

  before(async () => (server = await startRedis({ config: ['user ann on >swordfish ~* +@all'] })));
  beforeEach(() => (telemetry = recordingTelemetry()));
  afterEach(async () => {
    server.resume();
    for (const connection of connections.splice(0)) connection.close();
    await server.client.flushall();
  });
  after(stopRedis);

  describe('circuit breaker', () => {
    it('is open until the first check is answered', async () => {
      const connection = connect();
      expect((await rejectionOf(ping(connection))).message).to.equal('no answer yet');
      expect(await connection.whenUp(TIMEOUT)).to.equal(true);
      expect(await ping(connection)).to.equal('PONG');
    });

    it('opens on a late answer, fails calls without sending them, and closes when Redis answers again', async () => {
      const connection = await connected();
      server.pause();
      mock.timers.enable({ apis: ['setTimeout'] });
      const late = ping(connection);
      mock.timers.tick(TIMEOUT);
      mock.timers.reset();
      expect((await rejectionOf(late)).message).to.equal('no answer within 10000 ms');
      expect(connection.isUp).to.equal(false);

      const work = mock.fn();
      expect((await rejectionOf(connection.call(work))).message).to.equal('no answer within 10000 ms');
      expect([work.mock.callCount(), telemetry.metrics.redisErrors.of('cache').value]).to.deep.equal([0, 1]);

      server.resume();
      await once(connection, 'up');
      expect(await ping(connection)).to.equal('PONG');
    });

    it('opens when the connection is lost, and closes after it is made again', async () => {
      const connection = await connected();
      const id = await connection.call((client) => client.client('ID'));
      const events = [];
      for (const name of ['down', 'up']) connection.on(name, () => events.push(name));
      await Promise.all([once(connection, 'up'), server.client.client('KILL', 'ID', id)]);
      expect(events).to.deep.equal(['down', 'up']);
    });

    it('stays closed when Redis refuses a command, which is counted', async () => {
      const connection = await connected();
      expect((await rejectionOf(connection.script('not lua', []))).message).to.match(/^ERR/);
      expect([connection.isUp, telemetry.metrics.redisErrors.of('cache').value]).to.deep.equal([true, 1]);
    });

    it('stays open for a database that does not exist, and says so', async () => {
      const connection = connect({ url: `${server.url}/99` });
      await new Promise((resolve) => connection.client.once('close', resolve));
      expect(connection.isUp).to.equal(false);
      expect(connection.cause).to.match(/^database 99 cannot be used/);
    });
  });

  describe('error', () => {
    for (const [place, settings] of Object.entries({
      'the URL': () => ({ url: server.url.replace('//', '//ann:swordfish@') }),
      'redis.password': () => ({ username: 'ann', password: 'swordfish' }),
      'redis.sentinelPassword': () => ({ sentinelPassword: 'swordfish' }),
    })) {
      it(`never holds the password from ${place}`, async () => {
        const connection = await connected(settings());
        const error = await rejectionOf(
          connection.call((client) => client.call('unknown', 'swordfish', 'swordfish')),
        );
        expect(error.message).to.include('***');
        expect(inspect(error, { depth: null })).to.not.include('swordfish');
      });
    }

    it('suggests redis+cluster:// when Redis redirects a key', async () => {
      expect((await connected()).describe(new Error('MOVED 1 127.0.0.1:1'))).to.include(
        'use redis+cluster://',
      );
    });
  });

  it('gives a script its key prefix, with one colon and the purpose as the hash tag', async () => {
    for (const [prefix, purpose] of [
      ['shop', 'cache'],
      ['shop:', 'queue'],
    ]) {
      const connection = await connected({ prefix, purpose });
      expect(await connection.script('return {KEYS[1], ARGV[1]}', ['a'])).to.deep.equal([
        `shop:{${purpose}}`,
        'a',
      ]);
    }
  });

  describe('members list', () => {
    const node = (name, requests = 0) => ({ name, role: 'node', requests });

    it("holds each member's latest report, nodes first and by name", async () => {
      const connection = await connected();
      const worker = { name: 'a', role: 'worker' };
      for (const member of [worker, node('c'), node('b')]) await heartbeat(connection, member);
      expect(await heartbeat(connection, node('c', 7))).to.deep.equal([node('b'), node('c', 7), worker]);
    });

    it("drops a member after ten seconds of silence by Redis's clock", async () => {
      const connection = await connected();
      for (const name of ['gone', 'here']) await heartbeat(connection, node(name));
      await server.client.zincrby(`${connection.prefix}:v1:members-seen`, -10, 'gone');
      expect(await heartbeat(connection, node('new'))).to.deep.equal([node('here'), node('new')]);
    });

    it('is kept apart by prefix, in keys that expire', async () => {
      await heartbeat(await connected({ prefix: 'one' }), node('a'));
      expect(await heartbeat(await connected({ prefix: 'two' }), node('b'))).to.deep.equal([node('b')]);
      const keys = await server.client.keys('one:*');
      expect(keys).to.have.length(2);
      for (const key of keys) expect(await server.client.ttl(key)).to.be.within(1, 10);
    });
  });

  it('warns of an eviction policy only for the queue, and only if it can drop jobs', async () => {
    async function warningsOf(purpose, policy) {
      await server.client.config('SET', 'maxmemory-policy', policy);
      const [connection, own] = [connect({ purpose }), recordingTelemetry()];
      reportHealth(connection, own);
      await once(connection, 'up');
      // Redis answers in order, so the policy has been read by now.
      await ping(connection);
      await nextTurn();
      return own.logged.filter(({ topic }) => topic === 'redis-eviction');
    }
    expect(await warningsOf('cache', 'allkeys-lru')).to.deep.equal([]);
    expect((await warningsOf('queue', 'allkeys-lru'))[0].message).to.include('eviction policy allkeys-lru');
    expect(await warningsOf('queue', 'noeviction')).to.deep.equal([]);
  });
});
