import { expect } from 'chai';
import { variantKey } from '@bellows/cache';
import { sha256 } from '@bellows/files';
import { connectCluster } from '@bellows/queue';
import { text } from '../../../test/support/data.ts';
import { configWith, recordingTelemetry } from '../../../test/support/in-process.ts';
import { startRedis, stopRedis } from '../../../test/support/redis.ts';
import { createBackground } from './background.ts';

describe('background work that arrives before the first connection to Redis', () => {
  const bytes = text(5000);
  const key = variantKey(sha256(bytes), 'gzip', 9);
  let redis, cluster, background;

  beforeEach(async () => {
    redis = await startRedis();
    const config = configWith({
      redis: { url: redis.url },
      background: { enabled: false },
    });
    const telemetry = recordingTelemetry();
    redis.pause();
    cluster = await connectCluster(config, telemetry);
    background = await createBackground(config, { role: 'node', cluster, telemetry, onStep() {} });
  });
  afterEach(async () => {
    await Promise.all([cluster.redis.close(0), background.disk.close(), background.pool.close()]);
    await stopRedis();
  });

  const dictionary = { group: { id: sha256('group'), pattern: '/*', ahead: 0 }, hash: sha256(bytes) };
  for (const [subject, start] of Object.entries({
    'a response': () => background.persistent.write({ key, bytes, replaces: true }),
    'a dictionary': () => background.dictionaries.buildDeltas({ ...dictionary, origin: bytes, presets: [] }),
  }))
    it(`shares ${subject}`, async () => {
      const storing = start();
      // The disk is quicker than a connection, so work that does not wait would be over by then.
      await background.disk.trim();
      expect(cluster.redis.store.isUp).to.equal(false);
      redis.resume();
      await storing;
      expect(await redis.entries()).to.have.length(1);
    });
});
