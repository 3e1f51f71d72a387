import { setTimeout as delay } from 'node:timers/promises';

/**
 * Polls until `check` returns something truthy, and returns that. An error counts as "not yet".
 * The pauses grow, so that checks do not take the CPU from the work that they wait for.
 */
export async function until(check, timeout = 40_000) {
  const deadline = Date.now() + timeout;
  for (let lastError, pause = 10; ; await delay((pause = Math.min(200, 1.5 * pause)))) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      lastError = error;
    }
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${check}`, { cause: lastError });
  }
}
