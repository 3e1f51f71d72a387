// The dictionary codings of RFC 9842.
import type { Config } from '@bellows/config';
import type { Preset } from './codings.ts';

export const DELTA_CODINGS = { br: 'dcb', zstd: 'dcz' } as const;

export interface DeltaPreset extends Preset {
  readonly coding: keyof typeof DELTA_CODINGS;
}

/** Each is followed by the dictionary's SHA-256. */
export const DELTA_MAGIC = {
  br: Buffer.from('ff444342', 'hex'),
  zstd: Buffer.from('5e2a4d1820000000', 'hex'),
};

/** Brotli's lower levels ignore a dictionary. */
const LEAST_LEVEL = { br: 5, zstd: 1 };

export function hasDeltas(coding: string): coding is DeltaPreset['coding'] {
  return Object.hasOwn(DELTA_CODINGS, coding);
}

export function deltaPresets({ compression, dictionary }: Config): DeltaPreset[] {
  return (['br', 'zstd'] as const)
    .filter((coding) => dictionary.codings.includes(DELTA_CODINGS[coding]))
    .map((coding) => ({ coding, level: Math.max(LEAST_LEVEL[coding], compression[coding].best) }));
}

/**
 * zstd would parse bytes that start with its dictionary magic number as a trained dictionary, but a browser uses
 * them raw.
 */
export function isUsableDictionary(bytes: Buffer): boolean {
  return bytes.length >= 8 && bytes.readUInt32LE(0) !== 0xec30a437;
}
