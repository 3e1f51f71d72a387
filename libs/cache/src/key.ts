import { isCoding, type Coding, type Recipe } from '@bellows/codec/codings';
import { sha256 } from '@bellows/files/sha256';
import { stampText, type Stamp } from '@bellows/files/stamp';

const KEY = /^([0-9a-f]{64})-([a-z]+)(?:-(\d{1,2}))?$/;

/** `hash` is the source's SHA-256. The coding and level fix every other encoder setting. */
export function variantKey(hash: string, coding: Coding, level: number): string {
  return `${hash}-${coding}-${level}`;
}

/** Names the entry that holds a large file's hash, which is too slow to take at request time. */
export function stampKey(stamp: Stamp): string {
  return `${sha256(stampText(stamp))}-stamp`;
}

export function isKey(name: string): boolean {
  return KEY.test(name);
}

export function parseVariantKey(key: string): (Recipe & { hash: string }) | undefined {
  const [, hash, coding, level] = KEY.exec(key) ?? [];
  return hash && level && isCoding(coding) ? { hash, coding, level: Number(level) } : undefined;
}
