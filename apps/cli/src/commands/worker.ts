import type { Config } from '@bellows/config/config';
import { startAdmin } from '@bellows/server/admin/admin';
import { Observer } from '@bellows/server/admin/observer';
import { log } from '@bellows/telemetry/log';
import { startStandalone } from '@bellows/worker/standalone';
import { stopSignal } from '../signals.ts';

export async function worker(config: Config): Promise<void> {
  const signalled = stopSignal();
  const shared = await startStandalone(config);
  const observer = new Observer('worker', () => config, {
    collect: () => Promise.resolve(),
    meet: (self) => shared.meet(self),
  });
  const adminUrl = await startAdmin(() => config, observer, {
    isReady: () => shared.links.every((link) => link.isUp),
  });
  process.on('SIGHUP', () => log.warn('A worker does not reload. Restart it: its jobs go to another.'));
  log.info(`Taking jobs from ${shared.board.link.address.shown} (admin: ${adminUrl})`, {
    adminUrl,
    pid: process.pid,
  });
  log.info(`${await signalled}: finishing open jobs, then stopping`);
  await shared.close(config.limits.drainTimeout);
}
