import { randomBytes } from 'node:crypto';
import { CODINGS, layersOf, type Coding, type Config } from '@bellows/config';
import { compress } from './codecs.ts';
import { enabledCodings } from './codings.ts';

/** Whether this Node can really produce the coding: the call exists, and its output shrinks. */
export function works(coding: Coding): boolean {
  const sample = Buffer.from('Does the output really shrink? '.repeat(40));
  try {
    return compress(sample, { coding, level: 3 }).length < sample.length / 2;
  } catch {
    return false;
  }
}

/** Whether this Node really uses a dictionary. Older versions accept the option and ignore it. */
export function worksWithDictionary(coding: Coding): boolean {
  const sample = randomBytes(1000);
  try {
    return compress(sample, { coding, level: 5 }, sample).length < sample.length / 2;
  } catch {
    return false;
  }
}

/** Disables the codings that this Node lacks, and returns a warning that names them. */
export function disableMissingCodings(config: Config): string | undefined {
  const lacking = CODINGS.filter((coding) => !works(coding));
  const hasDictionaries = worksWithDictionary('br') && worksWithDictionary('zstd');
  const missing: string[] = lacking.filter((coding) => config.compression[coding].enabled);
  if (!hasDictionaries && config.dictionary.enabled) missing.push('dictionary compression');
  for (const [, { compression, dictionary }] of layersOf(config)) {
    for (const coding of lacking) if (compression?.[coding]) compression[coding].enabled = false;
    if (!hasDictionaries && dictionary) dictionary.enabled = false;
  }
  if (missing.length === 0) return undefined;
  const rest = enabledCodings(config.compression).join(', ') || 'none';
  return `Node ${process.versions.node} has no ${missing.join(' or ')} (the latest Node 24 does). Codings in use: ${rest}.`;
}
