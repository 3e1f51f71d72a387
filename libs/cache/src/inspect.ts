// Whole-tier operations, behind `bellows cache`.
import { decodesTo, works } from '@bellows/codec';
import { CODINGS, isCoding } from '@bellows/config';
import { HEADER_SIZE, release } from './entry.ts';
import { kindOf, parseVariantKey } from './key.ts';
import type { Store } from './store.ts';

export interface TierStats {
  tier: string;
  entries: number;
  bytes: number;
  /** Null when there is no limit. */
  budget: number | null;
  /** The entries that are a source in one coding, with those of `noGain`. `bellows warm` counts these. */
  variants: number;
  /** By kind. With `noGain` and `records`, they add up to `entries`. */
  codings: Record<string, { entries: number; bytes: number }>;
  noGain: number;
  records: number;
}

const BATCH = 500;
/** Small entries that describe others. */
const RECORDS = new Set(['stamp', 'lineage', 'site', 'sources']);

async function allKeys(store: Store): Promise<string[]> {
  const keys = new Set<string>();
  for await (const key of store.keys()) keys.add(key);
  return [...keys];
}

export async function statsOf(store: Store): Promise<TierStats> {
  const { entries, bytes, budget } = await store.usage();
  const stats: TierStats = {
    tier: store.tier,
    entries,
    bytes,
    budget: budget === Infinity ? null : budget,
    variants: 0,
    codings: {},
    noGain: 0,
    records: 0,
  };
  const keys = await allKeys(store);
  for (let start = 0; start < keys.length; start += BATCH) {
    const batch = keys.slice(start, start + BATCH);
    for (const [index, size] of (await store.sizes(batch)).entries()) {
      const coding = kindOf(batch[index] ?? '');
      if (coding === undefined || size === undefined) continue;
      if (isCoding(coding)) stats.variants++;
      if (RECORDS.has(coding)) {
        stats.records++;
      } else if (size === 0) {
        stats.noGain++;
      } else {
        const sum = (stats.codings[coding] ??= { entries: 0, bytes: 0 });
        sum.entries++;
        sum.bytes += size;
      }
    }
  }
  return stats;
}

/** Checks every checksum, and decodes every variant against its source's hash. Removes what fails. */
export async function verify(store: Store): Promise<{ tier: string; checked: number; damaged: string[] }> {
  const decodable = CODINGS.filter(works);
  const keys = await allKeys(store);
  const damaged: string[] = [];
  for (const key of keys) {
    // Evicted by a running server since it was listed.
    if ((await store.sizes([key]))[0] === undefined) continue;
    const entry = await store.get(key);
    const variant = parseVariantKey(key);
    let isValid = entry !== undefined;
    if (entry?.size && variant && decodable.includes(variant.coding)) {
      const encoded = Buffer.isBuffer(entry.body) ? entry.body : { file: entry.body, offset: HEADER_SIZE };
      isValid = await decodesTo(encoded, variant.coding, { hash: variant.hash, size: Infinity });
    }
    release(entry);
    if (isValid) continue;
    damaged.push(key);
    await store.delete(key);
  }
  return { tier: store.tier, checked: keys.length, damaged };
}

export async function purge(store: Store): Promise<{ tier: string; removed: number; bytes: number }> {
  const { bytes } = await store.usage();
  const keys = await allKeys(store);
  for (const key of keys) await store.delete(key);
  return { tier: store.tier, removed: keys.length, bytes };
}
