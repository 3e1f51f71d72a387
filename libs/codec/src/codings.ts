import { CODINGS, type Coding, type CompressionConfig, type ZlibTuning } from '@bellows/config';

/** The encoder settings that, with the source, determine a variant's bytes. */
export interface Preset {
  readonly coding: Coding;
  readonly level: number;
  /** Never part of a stored variant. */
  readonly tuning?: ZlibTuning | undefined;
}

export function enabledCodings(config: CompressionConfig): Coding[] {
  return CODINGS.filter((coding) => config[coding].enabled);
}

/** The level of the stored variant of a source of this size. */
export function bestLevel(config: CompressionConfig, coding: Coding, size: number): number {
  const { best, large } = config[coding];
  return size > config.largeSize ? Math.min(best, large) : best;
}

export function bestPreset(config: CompressionConfig, coding: Coding, size: number): Preset {
  return { coding, level: bestLevel(config, coding, size) };
}
