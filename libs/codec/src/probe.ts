import type { Config } from '@bellows/config/config';
import { compress } from './codecs.ts';
import { CODINGS, enabledCodings, type Coding } from './codings.ts';

/** Whether this Node can really produce the coding: the call exists, and its output shrinks. */
export function works(coding: Coding): boolean {
  const sample = Buffer.from('Does the output really shrink? '.repeat(40));
  try {
    return compress(sample, { coding, level: 3 }).length < sample.length / 2;
  } catch {
    return false;
  }
}

/** Switches off the codings that this Node lacks, and returns a line that says so. */
export function disableMissingCodings({ compression: config, rules }: Config): string | undefined {
  const lacking = CODINGS.filter((coding) => !works(coding));
  for (const rule of rules) for (const coding of lacking) delete rule.compression?.[coding];
  const missing = lacking.filter((coding) => config[coding].enabled);
  if (missing.length === 0) return undefined;
  for (const coding of missing) config[coding].enabled = false;
  const rest = enabledCodings(config).join(', ') || 'none';
  return `Node ${process.versions.node} has no ${missing.join(' or ')} (Node 24 does). Codings in use: ${rest}.`;
}
