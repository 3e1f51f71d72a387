import { deltaRecipes } from '@bellows/codec/delta';
import { familyOf } from '@bellows/dictionary/family';
import type { Result } from '@bellows/queue/job';
import type { OnError } from '@bellows/static/background/walk';
import type { Background } from './background.ts';

/** Keeps the offered ones among these files as dictionaries, oldest first, and builds their deltas against earlier versions. */
export async function buildDeltasAhead(
  { inventory, keeper, warmUp }: Background,
  names: readonly string[],
  onError: OnError,
): Promise<Result[]> {
  const files = names
    .map((name) => inventory.files.get(name))
    .filter((file) => file !== undefined)
    .filter(({ offer }) => offer);
  const results: Result[] = [];
  for (const file of files.sort((a, b) => a.stamp.mtimeMs - b.stamp.mtimeMs)) {
    if (!file.offer) continue;
    const { config, url } = file.offer;
    const wanted = {
      family: familyOf(config, url),
      hash: file.hash,
      origin: file.place,
      recipes: deltaRecipes(config),
    };
    results.push(
      ...(await keeper.fulfil(wanted, warmUp.spare).catch((error: unknown) => (onError(url, error), []))),
    );
  }
  return results;
}
