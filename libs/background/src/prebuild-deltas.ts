import { deltaPresets } from '@bellows/codec';
import { dictionaryGroupOf, type DeltaResults } from '@bellows/dictionary';
import type { OnError } from '@bellows/static';
import type { Background } from './background.ts';

export interface PrebuiltDeltas extends DeltaResults {
  readonly url: string;
}

/**
 * Stores those of these files that are offered as dictionaries, oldest first, and builds their deltas against
 * earlier versions in the presets that `presetsOf` gives.
 */
export async function prebuildDeltas(
  { inventory, dictionaries, warmUp }: Background,
  names: readonly string[],
  onError: OnError,
  presetsOf = deltaPresets,
): Promise<PrebuiltDeltas[]> {
  const files = names
    .map((name) => inventory.files.get(name))
    .filter((file) => file !== undefined)
    .filter(({ offer }) => offer);
  const all: PrebuiltDeltas[] = [];
  for (const file of files.sort((a, b) => a.stamp.mtimeMs - b.stamp.mtimeMs)) {
    if (!file.offer) continue;
    const { config, url } = file.offer;
    const work = {
      group: dictionaryGroupOf(config, url),
      hash: file.hash,
      origin: file.ref,
      presets: presetsOf(config),
    };
    const built = await dictionaries
      .buildDeltas(work, warmUp.pinned)
      .catch((error: unknown) => void onError(url, error));
    if (built) all.push({ ...built, url });
  }
  return all;
}
