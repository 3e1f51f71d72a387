import { setTimeout as delay } from 'node:timers/promises';

/** Runs `work` forever, with a pause after each run. */
export async function repeat(pause: number, work: () => Promise<void>): Promise<never> {
  for (;;) {
    await work();
    await delay(pause);
  }
}
