// The dictionary codings of RFC 9842.
import { hash } from 'node:crypto';
import type { Config } from '@bellows/config';
import type { Request } from '@bellows/http';
import type { Preset } from './codings.ts';
import { negotiate } from './negotiate.ts';

export const DELTA_CODINGS = { br: 'dcb', zstd: 'dcz' } as const;

export interface DeltaPreset extends Preset {
  readonly coding: keyof typeof DELTA_CODINGS;
}

/** Each is followed by the dictionary's SHA-256. */
const DELTA_MAGIC = {
  br: Buffer.from('ff444342', 'hex'),
  zstd: Buffer.from('5e2a4d1820000000', 'hex'),
};

/** Brotli's lower levels ignore a dictionary. */
const LEAST_LEVEL = { br: 5, zstd: 1 };
/** The level at request time. zstd's lower ones miss many of a dictionary's matches, and its higher ones cost as much as gzip 6. */
export const QUICK_DELTA_LEVEL = 5;
/** The levels under load. With zstd's, a page is 2% larger and takes a fifth less time. */
export const BUSY_DELTA_LEVELS = { br: LEAST_LEVEL.br, zstd: 4 };

const knownHeaders = { br: new WeakMap<Uint8Array, Buffer>(), zstd: new WeakMap<Uint8Array, Buffer>() };

export function hasDeltas(coding: string): coding is DeltaPreset['coding'] {
  return Object.hasOwn(DELTA_CODINGS, coding);
}

export function deltaPresets({ compression, dictionary }: Config): DeltaPreset[] {
  return (['br', 'zstd'] as const)
    .filter((coding) => dictionary.codings.includes(DELTA_CODINGS[coding]))
    .map((coding) => ({ coding, level: Math.max(LEAST_LEVEL[coding], compression[coding].best) }));
}

/** Those of `presets` that the client accepts as gladly as the `ordinary` coding, and the rules allow. */
export function acceptedDeltas(
  { headers, variables }: Request,
  presets: readonly DeltaPreset[],
  ordinary: string,
): DeltaPreset[] {
  const allowed = presets.filter(({ coding }) => coding !== 'br' || !variables?.has('no-brotli'));
  const [preferred = []] = negotiate(headers['accept-encoding'] ?? '', [
    ...allowed.map(({ coding }) => DELTA_CODINGS[coding]),
    ordinary,
  ]);
  return allowed.filter(({ coding }) => preferred.includes(DELTA_CODINGS[coding]));
}

/** What comes before a stream that was compressed against `dictionary`. */
export function deltaHeader(coding: string, dictionary: Uint8Array): Buffer {
  if (!hasDeltas(coding)) throw new Error(`${coding} takes no dictionary`);
  let header = knownHeaders[coding].get(dictionary);
  if (!header) {
    header = Buffer.concat([DELTA_MAGIC[coding], hash('sha256', dictionary, 'buffer')]);
    knownHeaders[coding].set(dictionary, header);
  }
  return header;
}

/**
 * zstd would parse bytes that start with its dictionary magic number as a trained dictionary, but a browser uses
 * them raw.
 */
export function isUsableDictionary(bytes: Buffer): boolean {
  return bytes.length >= 8 && bytes.readUInt32LE(0) !== 0xec30a437;
}
