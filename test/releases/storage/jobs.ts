import { run } from '../../support/bellows.ts';
import { text } from '../../support/data.ts';
import { folder } from '../../support/folder.ts';
import { steadyWith } from '../settings.ts';

/** The names of the entries that they will build. */
export const waitingJobs = (redis) => redis.client.zrange('bellows:{queue}:v1:prioritized', 0, -1);

/** Leaves one failed job in an empty Redis, by a budget that no variant fits in. The caller sets `redis.size` anew. */
export async function failJob({ command }, redis) {
  const off = { enabled: false };
  const settings = steadyWith({
    redis: { url: redis.url, size: '5kB', attempts: 1 },
    compression: { br: off, zstd: off, deflate: off },
  });
  const { stderr } = await run(['warm', folder({ 'failing.html': text(30_000) })], { command, settings });
  if ((await redis.client.zcard('bellows:{queue}:v1:failed')) !== 1)
    throw new Error(`No job failed:\n${stderr}`);
}
