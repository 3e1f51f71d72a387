import { readdirSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';

/** Lowers the priority of this whole process. Threads started later inherit it. */
export function lowerPriority(nice: number): void {
  for (const id of threadIds()) lower(id, nice);
}

function lower(id: number, nice: number): void {
  try {
    if (getPriority(id) < nice) setPriority(id, nice);
  } catch {
    // The thread has ended, or a sandbox forbids it. The work is the same at any priority.
  }
}

/** Linux keeps a priority for each thread, and libuv's, which run zlib streams, already exist. */
function threadIds(): number[] {
  try {
    return readdirSync('/proc/self/task').map(Number);
  } catch {
    return [process.pid];
  }
}

/** Lowers the priority of the calling thread, and of those that it starts. Only Linux keeps one for each thread. */
export function lowerThreadPriority(nice: number): void {
  if (process.platform === 'linux') lower(0, nice);
}
