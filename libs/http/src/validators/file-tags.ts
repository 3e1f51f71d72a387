import { sha256, stampText, type Stamp } from '@bellows/files';
import { entityTags, withoutWeakness } from './compare.ts';

const SOURCE_DIGITS = 32;
const VARIANT_TAG = /^"([0-9a-f]{32})-([a-z]+)-[0-9a-f]{12}"$/;

export function sourceTag(identity: string): string {
  return `"${identity.slice(0, SOURCE_DIGITS)}"`;
}

/** Replaces the content hash in the ETags of a file with `static.etag: metadata`. */
export function stampIdentity(stamp: Stamp): string {
  return sha256(stampText(stamp));
}

/** Includes the encoded bytes' own digest: levels, encoder versions and adopted files all differ. */
export function variantTag(
  hash: string,
  { coding, entry }: { coding: string; entry: { digest: string } },
): string {
  return `"${hash.slice(0, SOURCE_DIGITS)}-${coding}-${entry.digest.slice(0, 12)}"`;
}

/**
 * Finds an ETag in `If-None-Match` that names any acceptable variant of this source. A client that holds the quick
 * variant gains nothing from downloading the best one.
 */
export function matchingVariantTag(
  field: string,
  hash: string,
  preference: readonly (readonly string[])[],
  accepted = '',
): string | undefined {
  return entityTags(field)
    .map(withoutWeakness)
    .find((tag) => {
      const [, source, coding] = VARIANT_TAG.exec(tag) ?? [];
      return (
        source === hash.slice(0, SOURCE_DIGITS) &&
        (preference.some((group) => group.includes(coding ?? '')) ||
          (/^dc[bz]$/.test(coding ?? '') && accepted.includes(coding ?? '')))
      );
    });
}
