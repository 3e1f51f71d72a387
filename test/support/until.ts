import { setTimeout as delay } from 'node:timers/promises';

/** Polls until `check` returns something truthy, and returns that. An error counts as "not yet". */
export async function until(check, timeout = 20_000) {
  const deadline = Date.now() + timeout;
  for (let lastError; ; await delay(20)) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      lastError = error;
    }
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${check}`, { cause: lastError });
  }
}
