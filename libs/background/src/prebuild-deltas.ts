import { deltaPresets } from '@bellows/codec';
import { dictionaryGroupOf } from '@bellows/dictionary';
import type { JobResult } from '@bellows/queue';
import type { OnError } from '@bellows/static';
import type { Background } from './background.ts';

/**
 * Stores those of these files that are offered as dictionaries, oldest first, and builds their deltas against
 * earlier versions.
 */
export async function prebuildDeltas(
  { inventory, dictionaries, warmUp }: Background,
  names: readonly string[],
  onError: OnError,
): Promise<JobResult[]> {
  const files = names
    .map((name) => inventory.files.get(name))
    .filter((file) => file !== undefined)
    .filter(({ offer }) => offer);
  const results: JobResult[] = [];
  for (const file of files.sort((a, b) => a.stamp.mtimeMs - b.stamp.mtimeMs)) {
    if (!file.offer) continue;
    const { config, url } = file.offer;
    const work = {
      group: dictionaryGroupOf(config, url),
      hash: file.hash,
      origin: file.ref,
      presets: deltaPresets(config),
    };
    results.push(
      ...(await dictionaries
        .buildDeltas(work, warmUp.pinned)
        .catch((error: unknown) => (onError(url, error), []))),
    );
  }
  return results;
}
