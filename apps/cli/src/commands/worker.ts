import { startAdmin, StatsCollector } from '@bellows/admin';
import { startStandalone } from '@bellows/background';
import type { Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import { stopSignal } from '../signals.ts';

export async function worker(config: Config, telemetry: Telemetry): Promise<void> {
  const { log } = telemetry;
  const signalled = stopSignal();
  const redis = await startStandalone(config, telemetry);
  const stats = new StatsCollector(
    'worker',
    () => config,
    {
      collect: () => Promise.resolve(),
      heartbeat: (self) => redis.heartbeat(self),
    },
    telemetry,
  );
  const { url: adminUrl } = await startAdmin(
    () => config,
    stats,
    {
      isReady: () => redis.connections.every((connection) => connection.isUp),
    },
    log,
  );
  process.on('SIGHUP', () =>
    log.warn('A worker does not reload. Restart it instead: other workers take over its jobs.'),
  );
  log.info(`Taking jobs from ${redis.jobs.connection.address.shown} (admin: ${adminUrl})`, {
    adminUrl,
    pid: process.pid,
  });
  log.info(`${await signalled}: finishing open jobs, then stopping`);
  await redis.close(config.limits.drainTimeout);
}
