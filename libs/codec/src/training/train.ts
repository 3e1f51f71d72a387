// Builds a site's dictionary from a sample of its pages, and measures it on pages that it was not built from.
import { encode } from '../codecs.ts';
import type { Preset } from '../codings.ts';
import { isUsableDictionary } from '../delta.ts';
import { chooseSegments, joinSegments } from './segments.ts';

/** Every fourth page is kept out of the dictionary, to measure it on. */
const HELD_OUT = 4;
const SMALLEST = 1024;
/** The pages that a visitor is taken to load while holding one dictionary. The first comes without it. */
const VISIT = 10;
/** The headers of the request for a dictionary and of its response, and the one that names it in each later request. */
const HEADER_BYTES = { fetch: 400, page: 20 };
/** A dictionary is announced if it saves this share of a visit's bytes. */
const LEAST_GAIN = 0.03;
const ON_THE_WIRE: Preset = { coding: 'br', level: 11 };

export interface TrainingTask {
  /** Results of `excerptOf`, in an order that is the same on every node. */
  readonly pages: readonly Uint8Array[];
  /** The dictionary that visitors hold now. */
  readonly current: Uint8Array | undefined;
  /** What the pages are measured with. */
  readonly preset: Preset;
  readonly maxSize: number;
  /** The size is the best one for a visitor who loads this many pages. */
  readonly sizedFor: number;
}

interface Measured {
  readonly dictionary: Uint8Array;
  /** The dictionary as it is sent. */
  readonly wireBytes: number;
  /** A mean page as it is sent with it. */
  readonly pageBytes: number;
}

export interface TrainingResult {
  /** `kept`: a new dictionary would not pay for its download. `unprofitable`: no dictionary does. */
  readonly verdict: 'built' | 'kept' | 'unprofitable';
  /** A mean page as it is sent without a dictionary. */
  readonly plainBytes: number;
  /** The dictionary to announce. */
  readonly chosen: Measured | undefined;
}

/** Blocks its thread for a second or two. The same task always gives the same result. */
export function train({ pages, current, preset, maxSize, sizedFor }: TrainingTask): TrainingResult {
  const tests = pages.filter((_, index) => index % HELD_OUT === 0);
  const meanBytes = (dictionary?: Uint8Array): number =>
    tests.reduce((sum, page) => sum + encode(page, preset, dictionary).length, 0) / tests.length;
  const plainBytes = meanBytes();
  const measure = (dictionary: Uint8Array): Measured => ({
    dictionary,
    wireBytes: encode(dictionary, ON_THE_WIRE).length,
    pageBytes: meanBytes(dictionary),
  });
  /** What a visitor saves who would otherwise get pages of `before` bytes. */
  const gainOf = ({ wireBytes, pageBytes }: Measured, visit: number, before: number): number =>
    (visit - 1) * (before - pageBytes) - wireBytes - HEADER_BYTES.fetch;
  const netGain = (each: Measured, visit: number): number =>
    gainOf(each, visit, plainBytes - HEADER_BYTES.page);

  const [best] = dictionariesFrom(
    pages.filter((_, index) => index % HELD_OUT !== 0),
    maxSize,
  )
    .map(measure)
    .filter((each) => netGain(each, VISIT) >= LEAST_GAIN * VISIT * plainBytes)
    .sort((a, b) => netGain(b, sizedFor) - netGain(a, sizedFor));
  const held = current && measure(current);
  if (best && (!held || gainOf(best, VISIT, held.pageBytes) > 0))
    return { verdict: 'built', plainBytes, chosen: best };
  if (held && (best || netGain(held, VISIT) > 0)) return { verdict: 'kept', plainBytes, chosen: held };
  return { verdict: 'unprofitable', plainBytes, chosen: undefined };
}

/** Dictionaries of growing size, each about 1.4 times the one before. */
function dictionariesFrom(pages: readonly Uint8Array[], maxSize: number): Buffer[] {
  const text = Buffer.concat(pages);
  const lengths = pages.map(({ length }) => length);
  const segments = chooseSegments(text, lengths, maxSize);
  const dictionaries: Buffer[] = [];
  let [size, nextSize] = [0, SMALLEST];
  for (const [index, { start, end }] of segments.entries()) {
    size += end - start;
    if (size < nextSize && index < segments.length - 1) continue;
    dictionaries.push(joinSegments(text, segments.slice(0, index + 1)));
    while (nextSize <= size) nextSize *= Math.SQRT2;
  }
  return dictionaries.filter(isUsableDictionary);
}
