import type { Config } from '@bellows/config/config';
import { Primary } from '@bellows/server/primary/primary';
import { log } from '@bellows/telemetry/log';
import { stopSignal } from '../signals.ts';

/** Runs until a signal. The first drains; a second Ctrl-C stops at once. */
export async function serve(load: () => Config): Promise<void> {
  const primary = new Primary(load());
  process.on('SIGHUP', () => primary.reload(load));
  for (const signal of ['SIGUSR1', 'SIGUSR2']) process.on(signal, () => primary.reopenLogs());
  const signalled = stopSignal();
  try {
    const signal = await Promise.race([signalled, primary.start().then(() => signalled)]);
    log.info(`${signal}: finishing open responses, then stopping`);
  } catch (error) {
    await primary.stop(false);
    throw error;
  }
  // npm passes on the Ctrl-C that the terminal has already delivered, so an instant repeat is not a second.
  setTimeout(() => process.on('SIGINT', () => void primary.stop(false)), 500);
  await primary.stop(true);
}
