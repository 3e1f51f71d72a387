import type { Header } from '@bellows/cache/entry';
import type { Coding } from '@bellows/codec/codings';
import type { Preference } from '@bellows/codec/negotiate';
import { sha256 } from '@bellows/files/sha256';
import { stampText, type Stamp } from '@bellows/files/stamp';
import { entityTags, withoutWeakness } from '@bellows/http/validators';

const SOURCE_DIGITS = 32;
const VARIANT_TAG = /^"([0-9a-f]{32})-([a-z]+)-[0-9a-f]{12}"$/;

export function sourceTag(identity: string): string {
  return `"${identity.slice(0, SOURCE_DIGITS)}"`;
}

/** Stands in for the hash in the tags of a file that is tagged by its metadata. */
export function stampIdentity(stamp: Stamp): string {
  return sha256(stampText(stamp));
}

/** Includes the encoded bytes' own digest: levels, encoder versions and adopted files all differ. */
export function variantTag(hash: string, { coding, entry }: { coding: string; entry: Header }): string {
  return `"${hash.slice(0, SOURCE_DIGITS)}-${coding}-${entry.digest.slice(0, 12)}"`;
}

/**
 * The tag in `If-None-Match` that names any acceptable variant of this source. A client that holds
 * the quick one has nothing to gain from downloading the best.
 */
export function heldVariantTag(
  field: string,
  hash: string,
  preference: Preference,
  accepted = '',
): string | undefined {
  return entityTags(field)
    .map(withoutWeakness)
    .find((tag) => {
      const [, source, coding] = VARIANT_TAG.exec(tag) ?? [];
      return (
        source === hash.slice(0, SOURCE_DIGITS) &&
        (preference.some((group) => group.includes(coding as Coding)) ||
          (/^dc[bz]$/.test(coding ?? '') && accepted.includes(coding ?? '')))
      );
    });
}
