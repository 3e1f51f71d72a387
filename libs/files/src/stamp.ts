/** The `stat` fields that identify one version of a file. Equal stamps are taken to mean equal content. */
export interface Stamp {
  readonly dev: number;
  readonly ino: number;
  readonly size: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
}

/** Copies the stamp out of an `fs.Stats`, which is several times its size. */
export function stampOf({ dev, ino, size, mtimeMs, ctimeMs }: Stamp): Stamp {
  return { dev, ino, size, mtimeMs, ctimeMs };
}

export function sameStamp(a: Stamp, b: Stamp): boolean {
  return (
    a.ctimeMs === b.ctimeMs &&
    a.mtimeMs === b.mtimeMs &&
    a.size === b.size &&
    a.ino === b.ino &&
    a.dev === b.dev
  );
}

export function stampText(stamp: Stamp): string {
  return `${stamp.dev}:${stamp.ino}:${stamp.size}:${stamp.mtimeMs}:${stamp.ctimeMs}`;
}

/**
 * How long after a change another write could leave the stamp unchanged. File times advance in ticks (up to two
 * seconds where they have no fraction), and one large write sets them before it copies its bytes.
 */
export function settlingTime(stamp: Stamp): number {
  const tick = stamp.ctimeMs % 1000 === 0 ? 2000 : 50;
  const slowWriteBytesPerMs = 200_000;
  return tick + stamp.size / slowWriteBytesPerMs;
}

/**
 * Whether bytes read from now on may be cached under this stamp. `firstSeen` is the `performance.now()` when the
 * stamp was first seen; it covers a volume whose clock runs ahead of ours.
 */
export function isSettled(stamp: Stamp, firstSeen = Infinity): boolean {
  const age = Math.max(Date.now() - stamp.ctimeMs, performance.now() - firstSeen);
  return age > settlingTime(stamp);
}
