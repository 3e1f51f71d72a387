import type { CompressionConfig } from '@bellows/config/config';

/** In order of preference, where a client welcomes several equally and none is stored yet. */
export const CODINGS = ['br', 'zstd', 'gzip', 'deflate'] as const;

export type Coding = (typeof CODINGS)[number];

/** Everything but the source that decides a variant's bytes. */
export interface Recipe {
  readonly coding: Coding;
  readonly level: number;
}

export function isCoding(name: unknown): name is Coding {
  return CODINGS.includes(name as Coding);
}

export function enabledCodings(config: CompressionConfig): Coding[] {
  return CODINGS.filter((coding) => config[coding].enabled);
}

/** The level of the stored variant of a source of this size. */
export function bestLevel(config: CompressionConfig, coding: Coding, size: number): number {
  const { best, large } = config[coding];
  return size > config.largeSize ? Math.min(best, large) : best;
}

export function bestRecipe(config: CompressionConfig, coding: Coding, size: number): Recipe {
  return { coding, level: bestLevel(config, coding, size) };
}
