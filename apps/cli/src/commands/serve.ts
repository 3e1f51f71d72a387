import { Primary, type LoadSettings } from '@bellows/server/primary/primary';
import type { Telemetry } from '@bellows/telemetry';
import { stopSignal } from '../signals.ts';

/** Runs until a signal arrives. The first signal drains connections; a second Ctrl-C stops at once. */
export async function serve(load: LoadSettings, telemetry: Telemetry): Promise<void> {
  const primary = new Primary(await load(), load, telemetry);
  process.on('SIGHUP', () => void primary.reload());
  for (const signal of ['SIGUSR1', 'SIGUSR2']) process.on(signal, () => primary.reopenLogs());
  const signalled = stopSignal();
  try {
    const signal = await Promise.race([signalled, primary.start().then(() => signalled)]);
    telemetry.log.info(`${signal}: finishing open responses, then stopping`);
  } catch (error) {
    await primary.stop(false);
    throw error;
  }
  // npm forwards the Ctrl-C that the terminal has already delivered, so an immediate repeat is ignored.
  setTimeout(() => process.on('SIGINT', () => void primary.stop(false)), 500);
  await primary.stop(true);
}
