import type { PathTotal, Point, Statistics, Tally } from '@bellows/telemetry';
import { createChart } from './chart.ts';
import { byId, element, showBars, showTable } from './elements.ts';
import { bytes, number, percent } from './format.ts';

const charts = {
  requests: createChart('chart-requests', 'requests', number),
  savedBytes: createChart('chart-saved', 'saved', bytes),
  load: createChart('chart-load', 'CPU', percent, 'guard'),
  queued: createChart('chart-queue', 'jobs', number),
};

function showFigure(id: string, value: string, note: string): void {
  byId(id).textContent = value;
  byId(`${id}-note`).textContent = note;
}

function showFigures({
  sourceBytes,
  sentBytes,
  requests,
  hitRatio,
  queue,
  history,
  deltas,
}: Statistics): void {
  const { waiting = 0, active = 0, failed = 0 } = queue.states;
  const byDeltas = deltas.requests > 0 ? `; ${bytes(deltas.savedBytes)} by deltas` : '';
  const saved = sourceBytes - sentBytes;
  showFigure(
    'saved',
    bytes(Math.max(0, saved)),
    sourceBytes > 0
      ? `${percent(saved / sourceBytes)} of ${bytes(sourceBytes)}${byDeltas}`
      : 'Nothing sent yet',
  );
  showFigure('rate', number(history.at(-1)?.requests ?? 0), `${number(requests)} in all`);
  showFigure('hits', hitRatio === null ? '–' : percent(hitRatio), 'needed no compressing');
  showFigure(
    'queued',
    number(waiting),
    `${number(active)} active, ${number(failed)} failed${waiting > 0 ? `, oldest ${number(queue.oldestSeconds)} s` : ''}`,
  );
}

function share(
  label: string,
  count: number,
  total: number,
): { label: string; value: string; fraction: number } {
  return { label, value: `${number(count)} · ${percent(count / total)}`, fraction: count / total };
}

function showTally(id: string, tally: Tally[], total: number, whenEmpty: string): void {
  showBars(
    id,
    tally.map(({ reason, meaning, requests }) => ({
      ...share(reason, requests, total),
      note: meaning.replaceAll('`', ''),
    })),
    whenEmpty,
  );
}

function showResponseCache({ responseCache: { results, notStored } }: Statistics): void {
  const total = results.reduce((sum, { requests }) => sum + requests, 0);
  showTally('responses', results, total, '');
  showTally('not-stored', notStored.slice(0, 6), total, 'Every response has been stored.');
  for (const id of ['responses', 'not-stored'])
    byId(id).parentElement?.toggleAttribute('hidden', total === 0);
}

function showShares({ codings, requests, tiers, declined }: Statistics): void {
  const used = Object.entries(codings)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a);
  showBars(
    'codings',
    used.map(([coding, count]) =>
      share(/^dc[bz]$/.test(coding) ? `${coding} (delta)` : coding, count, requests),
    ),
    'No requests yet.',
  );
  showTally('declined', declined.slice(0, 4), requests, 'Nothing has been declined.');
  const fill = tiers.map(({ tier, bytes: held, budget, hits }) => ({
    label: tier,
    value: `${bytes(held)} ${budget === null ? 'with no limit' : `of ${bytes(budget)}`}`,
    fraction: held / (budget ?? Infinity),
    note: `${number(hits)} hits`,
  }));
  showBars('tiers', fill, 'No tier has reported yet.');
}

function showLists({ savers, misses, queue, members }: Statistics): void {
  const rows = (paths: PathTotal[]): string[][] =>
    paths.map((total) => [total.path, total.detail, number(total.requests), bytes(total.bytes)]);
  showTable(
    'savers',
    ['path', 'coding', 'requests', 'saved'],
    rows(savers),
    'Nothing has been compressed yet.',
  );
  showTable(
    'misses',
    ['path', 'reason', 'requests', 'sent'],
    rows(misses),
    'Nothing compressible has been sent uncompressed.',
  );
  showTable(
    'failures',
    ['failed job', 'cause'],
    queue.failures.map(({ key, cause }) => [key.replace(/^(\w{10})\w+/, '$1…'), cause]),
    'No failed jobs.',
  );
  showTable(
    'members',
    ['name', 'requests', 'saved', 'built'],
    members?.map((member) => [
      `${member.role} ${member.name}`,
      number(member.requests),
      bytes(member.savedBytes),
      number(member.built),
    ]) ?? [],
    members
      ? 'Redis does not answer.'
      : 'This node works alone. With --redis, every node and worker shows here.',
  );
}

export function show(statistics: Statistics): void {
  const { name, version, since, health, guard, history } = statistics;
  byId('about').textContent = `${version} on ${name}, since ${new Date(since).toLocaleString()}`;
  byId('health').replaceChildren(
    ...Object.entries(health).map(([what, isUp]) =>
      element('span', isUp ? 'up' : 'down', `${what} is ${isUp ? 'up' : 'down'}`),
    ),
  );
  byId('guard').textContent = guard.engaged
    ? '· the load guard is engaged'
    : `· the guard engages at ${percent(guard.high)}`;
  showFigures(statistics);
  showShares(statistics);
  showResponseCache(statistics);
  showLists(statistics);
  const column = (field: keyof Point): number[] => history.map((point) => point[field]);
  for (const field of ['requests', 'savedBytes', 'queued'] as const)
    charts[field]([column('time'), column(field)]);
  charts.load([column('time'), column('load'), history.map(() => guard.high)]);
}
