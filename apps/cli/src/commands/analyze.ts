import { enabledCodings } from '@bellows/codec';
import { formatSize, UserError, type Coding, type Config } from '@bellows/config';
import { errorCause } from '@bellows/files';
import { survey, type TypeSurvey } from '@bellows/static';
import type { Telemetry } from '@bellows/telemetry';
import { stringify } from 'yaml';
import { counted } from '../output/counted.ts';
import { ProgressBar } from '../output/progress.ts';
import { formatTable } from '../output/table.ts';
import { BLOCK_WASTE, estimateExtras, type Extras } from './estimate-extras.ts';
import { withHashedNames } from './hashed-names.ts';

/** A type is worth compressing if it shrinks below this fraction of its size. */
const WORTHWHILE = 0.9;
/** A warm-up longer than this many CPU seconds is worth shortening. */
const LONG_WARM_UP = 600;
const HEADROOM = 1.25;

function describeExtras(
  { dictionaries, deltas, siteDictionary, retained }: Extras,
  config: Config,
): string[] {
  const percent = Math.round(100 * siteDictionary.saving);
  return [
    dictionaries.files > 0 &&
      `The dictionaries of ${counted(dictionaries.files, 'immutable file')} take about ${formatSize(dictionaries.bytes)}, and their deltas ${formatSize(deltas.bytes)}.`,
    siteDictionary.files > 0
      ? `A site dictionary makes a page about ${percent}% smaller. It and the deltas of ${counted(siteDictionary.files, 'page')} take about ${formatSize(siteDictionary.bytes)}.`
      : config.dictionary.site && 'No site dictionary would pay for its download.',
    retained.files > 0 &&
      `${counted(retained.files, 'retained file takes', 'retained files take')} about ${formatSize(retained.bytes)} for each deploy that changes them all.`,
  ].filter((note) => typeof note === 'string');
}

function recommend(
  surveys: TypeSurvey[],
  extras: Extras,
  config: Config,
): { notes: string[]; settings: object } {
  const { compression, dictionary } = config;
  const compressed = surveys.filter((each) => each.compressed);
  const total = (coding: Coding, level: number, field: 'bytes' | 'cpuMs'): number =>
    compressed
      .flatMap(({ results }) => results)
      .reduce(
        (sum, result) => sum + (result.coding === coding && result.level === level ? result[field] : 0),
        0,
      );
  const codings = enabledCodings(compression);
  const atBest = (field: 'bytes' | 'cpuMs'): number =>
    codings.reduce((sum, coding) => sum + total(coding, compression[coding].best, field), 0);
  const stored =
    atBest('bytes') + BLOCK_WASTE * codings.length * compressed.reduce((sum, { files }) => sum + files, 0);
  const seconds = atBest('cpuMs') / 1000;
  const { dictionaries, deltas, siteDictionary, retained } = extras;
  const needed =
    2 * (stored + deltas.bytes + siteDictionary.bytes) +
    (dictionary.versions + 1) * dictionaries.bytes +
    retained.deploys * retained.bytes;
  const held = [
    'two deploys',
    ...(dictionaries.files > 0 ? [`the dictionaries of ${dictionary.versions + 1}`] : []),
    ...(retained.files > 0 ? [`the retained files of ${retained.deploys} (one a day)`] : []),
  ];
  const notes = [
    `The variants take about ${formatSize(Math.round(stored))} and ${seconds.toFixed(1)} s of CPU.`,
    ...describeExtras(extras, config),
    `The recommended cache size holds ${held.join(', ')}, plus 25%.`,
  ];
  const changes: Record<string, unknown> = {};

  const gains = ({ bytes, results }: TypeSurvey): boolean =>
    results.some((result) => result.bytes < WORTHWHILE * bytes);
  const missed = surveys.filter((each) => !each.compressed && gains(each)).map(({ type }) => type);
  if (missed.length > 0 && !compression.static.extensions) {
    notes.push(`These would shrink by a tenth or more, and are not compressed: ${missed.join(', ')}.`);
    changes.static = { types: [...compression.static.types, ...missed] };
  }
  for (const { type } of compressed.filter((each) => !gains(each)))
    notes.push(`${type} is compressed, but shrinks by less than a tenth.`);
  if (seconds > LONG_WARM_UP) {
    const { best, large } = compression.br;
    const growth = 100 * (total('br', large, 'bytes') / total('br', best, 'bytes') - 1);
    notes.push(
      `Warm-up is long. Run it from the deploy with more workers, or set compression.br.best to ${large} for ${growth.toFixed(0)}% more bytes.`,
    );
  }
  if (codings.includes('deflate') && codings.includes('gzip')) {
    notes.push(
      `Every browser that accepts deflate also accepts gzip. Without it, the cache is ${formatSize(total('deflate', compression.deflate.best, 'bytes'))} smaller.`,
    );
    changes.deflate = { enabled: false };
  }
  return {
    notes,
    settings: {
      cache: { size: `${Math.max(16, Math.ceil((HEADROOM * needed) / 1e6))}MB` },
      compression: changes,
    },
  };
}

function describe({ type, compressed, files, bytes, sampledBytes, results }: TypeSurvey): string {
  const remarks = [
    sampledBytes < bytes ? `, estimated from ${formatSize(sampledBytes)}` : '',
    compressed ? '' : ' (not compressed by these settings)',
  ];
  const rows = results.map((result) => [
    result.coding,
    result.level,
    formatSize(result.bytes),
    `${(100 * (1 - result.bytes / bytes)).toFixed(1)}%`,
    result.cpuMs.toFixed(1),
  ]);
  return `${type}: ${counted(files, 'file')}, ${formatSize(bytes)}${remarks.join('')}\n${formatTable([['coding', 'level', 'size', 'saved', 'CPU ms'], ...rows])}\n`;
}

export async function analyze(config: Config, json: boolean, { log }: Telemetry): Promise<void> {
  if (config.root === undefined) throw new UserError('there is no folder to analyze. Give DIR');
  const bar = new ProgressBar(process.stderr);
  const onError = (path: string, error: unknown): void =>
    log.warn(`Cannot read ${path}: ${errorCause(error)}`);
  const types = await survey(config, config.root, onError, (fraction, type) => bar.show(fraction, type));
  const extras = await estimateExtras(withHashedNames(config), log, onError);
  bar.clear();
  const { notes, settings } = recommend(types, extras, config);
  if (json) console.log(JSON.stringify({ types, ...extras, notes, settings }, null, 2));
  else if (types.length === 0) console.log('No file is large enough to compress.');
  else
    console.log(
      [...types.map(describe), ...notes, `\nRecommended for bellows.yaml:\n\n${stringify(settings)}`].join(
        '\n',
      ),
    );
}
