import { DELTA_CODINGS, hasDeltas, type Preset } from '@bellows/codec';
import { isCoding, type Coding } from '@bellows/config';
import { sha256, stampText, type Stamp } from '@bellows/files';

const KEY = /^([0-9a-f]{64})-([a-z]+)(?:-(\d{1,2})(?:-[0-9a-f]{64})?)?$/;

/** `hash` is the source's SHA-256. The coding and level fix every other encoder setting. */
export function variantKey(hash: string, coding: Coding, level: number, dictionary?: string): string {
  if (dictionary !== undefined && hasDeltas(coding))
    return `${hash}-${DELTA_CODINGS[coding]}-${level}-${dictionary}`;
  return `${hash}-${coding}-${level}`;
}

/** The key of the entry that holds a large file's hash, which is too slow to compute at request time. */
export function stampKey(stamp: Stamp): string {
  return `${sha256(stampText(stamp))}-stamp`;
}

/**
 * The key of a source stored as a dictionary for this group. Deltas are built only against dictionaries that have
 * one.
 */
export function dictionaryKey(group: string, hash: string): string {
  return `${sha256(group + hash)}-dictionary`;
}

/** The key of a dictionary group's version history. The suffix is part of the stored format. */
export function historyKey(group: string): string {
  return `${group}-lineage`;
}

/** The key of a source as it is, with no coding. */
export function identityKey(hash: string): string {
  return `${hash}-identity`;
}

/** The kind of entry that a key names: a coding, or another kind such as `dictionary`. */
export function kindOf(key: string): string | undefined {
  return KEY.exec(key)?.[2];
}

export function isKey(name: string): boolean {
  return KEY.test(name);
}

export function parseVariantKey(key: string): (Preset & { hash: string }) | undefined {
  const [, hash, coding, level] = KEY.exec(key) ?? [];
  return hash && level && isCoding(coding) ? { hash, coding, level: Number(level) } : undefined;
}
