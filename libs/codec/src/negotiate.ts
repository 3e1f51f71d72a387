import type { Coding } from '@bellows/config';
import { LRUCache } from 'lru-cache';

/** The codings to try, in groups of equal q-value, highest first. Empty means identity. */
export type Preference = readonly (readonly Coding[])[];

const NONE: Preference = [];
const ELEMENT = /^([\w*-]+)\s*(?:;\s*q\s*=\s*(\d+\.?\d*|\.\d+))?$/;

/** Reads `Accept-Encoding` as RFC 9110 §12.5.3 says. A malformed element is left out. */
export function negotiate<Name extends string>(field: string, offered: readonly Name[]): Name[][] {
  const weights = new Map<string, number>();
  for (const element of field.toLowerCase().split(',')) {
    const [, name, weight = '1'] = ELEMENT.exec(element.trim()) ?? [];
    if (name === undefined) continue;
    const coding = name === 'x-gzip' ? 'gzip' : name;
    // If a coding is listed twice, the lower q-value is the safe one.
    weights.set(coding, Math.min(Number(weight), weights.get(coding) ?? 1));
  }
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  const worthwhile = offered.filter(
    (coding) => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity'),
  );
  return [...new Set(worthwhile.map(weightOf))]
    .sort((a, b) => b - a)
    .map((weight) => withoutDeflate(worthwhile.filter((coding) => weightOf(coding) === weight)));
}

/** Clients disagree on whether deflate has a zlib header (RFC 9110 §8.4.1.2), which outweighs its 12 fewer bytes. */
function withoutDeflate<Name extends string>(group: Name[]): Name[] {
  return group.includes('gzip' as Name) ? group.filter((coding) => coding !== 'deflate') : group;
}

/** Clients send a handful of distinct values, so each is parsed once. */
export function createNegotiator(offered: readonly Coding[]): (field: string | undefined) => Preference {
  const known = new LRUCache<string, Preference>({ max: 256 });
  return (field) => {
    if (field === undefined) return NONE;
    let preference = known.get(field);
    if (!preference) known.set(field, (preference = negotiate(field, offered)));
    return preference;
  };
}
