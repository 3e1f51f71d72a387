import type { Explanation } from '@bellows/engine';
import { printable } from '@bellows/telemetry';
import { counted } from './counted.ts';

const SKIPPED = /: skipped, ".*" does not match /s;
const LONGEST_RUN = 20;

function describeVariant({ coding, level, bytes, tiers, against }: Explanation['cache'][number]): string {
  const state =
    bytes === undefined
      ? 'not stored'
      : `${bytes === 0 ? 'no gain' : counted(bytes, 'byte')}, in ${tiers.join(' and ')}`;
  return `${coding} ${level}${against === undefined ? '' : ` against ${against.slice(0, 12)}`}: ${state}`;
}

/** Long runs of rewrites that did not apply would bury those that did. `--json` has them all. */
function withoutLongRuns(lines: readonly string[]): string[] {
  const runs: string[][] = [];
  for (const line of lines) {
    const last = runs.at(-1);
    if (last && SKIPPED.test(line) && SKIPPED.test(last[0] ?? '')) last.push(line);
    else runs.push([line]);
  }
  return runs.flatMap((run) =>
    run.length > LONGEST_RUN + 1
      ? [...run.slice(0, LONGEST_RUN), `${run.length - LONGEST_RUN} more do not match. --json lists them.`]
      : run,
  );
}

function describeResponseCache(status: Explanation['responseCache'], steps: string[] = []): string[] {
  if (!status) return steps;
  const { result, meaning, notStored, why, isStored, ttl } = status;
  const lines = [`${result}: ${meaning}`, ...steps];
  if (notStored) lines.push(`not stored, ${notStored}: ${why}`);
  if (isStored) lines.push('stored now');
  if (ttl !== undefined) lines.push(ttl > 0 ? `fresh for ${ttl} s` : `stale for ${-ttl} s`);
  return lines;
}

export function describeExplanation(explanation: Explanation, from: string): string {
  const {
    url,
    origin,
    rules,
    negotiation,
    status,
    type,
    coding,
    outcome,
    meaning,
    sourceBytes,
    bytes,
    cache,
    steps = {},
  } = explanation;
  const preference = negotiation.welcome.map((group) => group.join(' = ')).join(' > ');
  const saving =
    bytes !== undefined && sourceBytes && sourceBytes > bytes
      ? ` of ${counted(sourceBytes, 'byte')} (${(100 * (1 - bytes / sourceBytes)).toFixed(1)}% saved)`
      : '';
  const rows: [string, string[]][] = [
    ['URL', [url]],
    ['Asked', [from]],
    ['Site', explanation.site === undefined ? [] : [explanation.site]],
    ['Source', [origin ?? 'none']],
    ['Rules', rules.length > 0 ? rules : ['none matched']],
    ['Rewrites', withoutLongRuns(steps.rewrites ?? [])],
    ['Files', steps.files ?? []],
    ['Access', steps.access ?? []],
    ['Variables', Object.entries(explanation.variables).map(([name, value]) => `${name}=${value}`)],
    ['Upstream', steps.upstream ?? []],
    [
      'Negotiation',
      outcome === 'none'
        ? []
        : [`Accept-Encoding: ${negotiation.accepted}`, preference || 'no coding is accepted'],
    ],
    [
      'Response',
      [
        [status, type, coding, bytes === undefined ? 'length unknown' : counted(bytes, 'byte') + saving]
          .filter(Boolean)
          .join(', '),
        ...(explanation.location === undefined ? [] : [`Location: ${explanation.location}`]),
      ],
    ],
    ['Why', steps.error ?? []],
    ['Proxy cache', describeResponseCache(explanation.responseCache, steps.responseCache)],
    ['Decision', [`${outcome}: ${meaning}`, ...(steps.compression ?? [])]],
    [
      'Dictionary',
      [
        ...(explanation.offer === undefined ? [] : [`offered with ${explanation.offer}`]),
        ...(explanation.siteDictionary === undefined
          ? []
          : [`announces the site dictionary ${explanation.siteDictionary.slice(0, 12)}`]),
      ],
    ],
    [
      'Cache',
      cache.length > 0
        ? cache.map(describeVariant)
        : outcome === 'none'
          ? []
          : ['not used for this response'],
    ],
  ];
  return rows
    .flatMap(([title, lines]) =>
      lines.map((line, index) => (index === 0 ? title : '').padEnd(13) + printable(line)),
    )
    .join('\n');
}
