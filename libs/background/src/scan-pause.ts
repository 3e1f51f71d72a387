/** The pause after a scan is at least this many times the scan's duration, which caps scanning at 2% of a core. */
const SCAN_PAUSE_FACTOR = 50;

/** The wait before the next look for changed files, after one that began at `startedAt`. */
export function pauseAfterScan(interval: number, startedAt: number): number {
  return Math.max(interval, SCAN_PAUSE_FACTOR * (performance.now() - startedAt));
}
