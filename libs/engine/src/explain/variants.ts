import { historyKey, variantKey, type Tiers } from '@bellows/cache';
import { bestLevel, DELTA_CODINGS, deltaPresets, enabledCodings } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { announcedIn, dictionaryGroupOf, versionsIn } from '@bellows/dictionary';
import { decodeText, type Reply } from '@bellows/http';

export interface StoredVariant {
  coding: string;
  level: number;
  /** 0 where compression gains nothing, and undefined if it is not stored. */
  bytes: number | undefined;
  tiers: string[];
  /** For a delta: the hash of its dictionary. */
  against?: string;
}

/** Every variant and delta that the reply's content may have, and the tiers that hold each. */
export async function variantsOf(
  { hash, headers }: Reply,
  size: number,
  url: URL,
  config: Config,
  tiers: Tiers,
): Promise<StoredVariant[]> {
  if (hash === undefined) return [];
  const variants: StoredVariant[] = [];
  for (const coding of enabledCodings(config.compression)) {
    const level = bestLevel(config.compression, coding, size);
    variants.push({ coding, level, ...(await tiers.locate(variantKey(hash, coding, level))) });
  }
  const dictionaries = [announcedIn(headers.link) ?? []].flat();
  if (headers['use-as-dictionary'] !== undefined) {
    const key = historyKey(dictionaryGroupOf(config, decodeText(url.pathname)).id);
    const versions = versionsIn(await tiers.get(key, {}));
    // The version history is mutable, so it must not stay in the memory tier.
    tiers.memory.delete(key);
    dictionaries.push(...versions.filter((version) => version !== hash));
  }
  for (const against of dictionaries) {
    for (const { coding, level } of deltaPresets(config)) {
      const stored = await tiers.locate(variantKey(hash, coding, level, against));
      variants.push({ coding: DELTA_CODINGS[coding], level, against, ...stored });
    }
  }
  return variants;
}
