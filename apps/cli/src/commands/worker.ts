import type { Config } from '@bellows/config/config';
import { startAdmin } from '@bellows/server/admin';
import { log } from '@bellows/telemetry/log';
import { takeSamples } from '@bellows/telemetry/metrics';
import { Totals } from '@bellows/telemetry/totals';
import { startStandalone } from '@bellows/worker/standalone';
import { stopSignal } from '../signals.ts';

export async function worker(config: Config): Promise<void> {
  const signalled = stopSignal();
  const shared = await startStandalone(config);
  const totals = new Totals();
  const adminUrl = await startAdmin(config, {
    isReady: () => shared.links.every((link) => link.isUp),
    async metrics() {
      totals.add(process, takeSamples());
      return { contentType: totals.contentType, text: await totals.render() };
    },
  });
  log.info(`Taking jobs from ${shared.board.link.address.shown} (admin: ${adminUrl})`, {
    adminUrl,
    pid: process.pid,
  });
  log.info(`${await signalled}: finishing open jobs, then stopping`);
  await shared.close(config.limits.drainTimeout);
}
