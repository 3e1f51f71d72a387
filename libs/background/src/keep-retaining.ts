import { setTimeout as delay } from 'node:timers/promises';
import type { OnError } from '@bellows/static';
import type { Retainer } from './retainer.ts';
import { pauseAfterScan } from './scan-pause.ts';

/** The longest that a purge of everything, or a recovery of Redis, goes unnoticed. */
const CHECK_INTERVAL = 1000;
const LEAST_PAUSE = 50;

/** Scans for immutable files forever: at the `rescan` interval, and whenever a record is due. */
export async function keepRetaining(
  retainer: Retainer,
  rescan: number | undefined,
  onError: OnError,
): Promise<never> {
  for (;;) {
    const startedAt = performance.now();
    const stored = await retainer.scan(onError);
    // Time spent storing files is needed work, and does not lengthen the pause.
    const pause = rescan === undefined ? Infinity : stored > 0 ? rescan : pauseAfterScan(rescan, startedAt);
    const scanAt = performance.now() + pause;
    const timeLeft = (): number => Math.min(scanAt, retainer.nextDueAt) - performance.now();
    do {
      await delay(Math.max(LEAST_PAUSE, Math.min(CHECK_INTERVAL, timeLeft())));
      await retainer.catchUp();
    } while (timeLeft() > 0);
  }
}
