import type { Stats } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { walkFiles, type OnError } from '@bellows/static';
import type { Mount } from './mount.ts';

/** A scan that finds nothing new never awaits I/O, so it yields to the event loop after this many files. */
const FILES_PER_TURN = 500;

export async function* walkMounts(
  mounts: readonly Mount[],
  onError: OnError,
): AsyncGenerator<[Mount, path: string, stats: Stats]> {
  let seen = 0;
  for (const mount of mounts) {
    for await (const [path, stats] of walkFiles(mount.root, onError)) {
      if (++seen % FILES_PER_TURN === 0) await nextTurn();
      yield [mount, path, stats];
    }
  }
}
