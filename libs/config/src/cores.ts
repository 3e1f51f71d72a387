import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** The cores that this process may really use. Node 20 does not see a container's CPU quota. */
export function usableCores(): number {
  const v2 = numbersIn('/sys/fs/cgroup/cpu.max');
  const [quota = NaN, period = NaN] = v2.length
    ? v2
    : [
        ...numbersIn('/sys/fs/cgroup/cpu/cpu.cfs_quota_us'),
        ...numbersIn('/sys/fs/cgroup/cpu/cpu.cfs_period_us'),
      ];
  const allowed = quota > 0 && period > 0 ? Math.ceil(quota / period) : Infinity;
  return Math.min(allowed, availableParallelism());
}

function numbersIn(path: string): number[] {
  try {
    return readFileSync(path, 'utf8').trim().split(' ').map(Number);
  } catch {
    return [];
  }
}
