import type { Member, Statistics } from '@bellows/telemetry';
import { createChart } from '../chart.ts';
import { byId, showBars, showPanel, showTable, toned } from '../elements.ts';
import { bytes, counted, dateAndTime, number, percent } from '../format.ts';

const TIERS: Record<string, string> = {
  memory: 'Memory, this node',
  disk: 'Disk, this node',
  redis: 'Redis, cluster',
};

const drawLoad = createChart('chart-load', {
  format: percent,
  minTop: 1,
  lines: [
    { label: 'CPU', colour: 'accent' },
    { label: 'load guard engages', colour: 'warn', style: 'threshold' },
  ],
});
const drawQueue = createChart('chart-queue', {
  format: number,
  minTop: 4,
  lines: [{ label: 'jobs', colour: 'accent' }],
});

function showQueue({ queue: { states, oldestSeconds, failures } }: Statistics, hasRedis: boolean): void {
  const { waiting = 0, active = 0, failed = 0 } = states;
  byId('queue-scope').textContent = hasRedis ? 'This node and cluster' : 'This node';
  byId('queued').textContent = [
    `Now ${number(waiting)} waiting and ${number(active)} running.`,
    waiting > 0 && `This node's oldest is ${number(oldestSeconds)} s old.`,
    failed > 0 && `${number(failed)} failed in the last 24 hours.`,
  ]
    .filter(Boolean)
    .join(' ');
  showPanel('failures', failures.length > 0);
  showTable(
    'failures',
    ['job', 'cause'],
    failures.map(({ key, cause }) => [key.replace(/^(\w{10})\w+/, '$1…'), cause]),
  );
}

/** A member of an earlier release reports no problems, which is not to say that it has none. */
function statusOf({ problems }: Member): HTMLElement {
  if (!problems) return toned('muted', 'not reported');
  const [worst] = problems;
  if (!worst) return toned('good', 'well');
  return worst.severity === 'error' ? toned('bad', 'failing') : toned('warn', 'warning');
}

function showMembers({ name, members }: Statistics, hasRedis: boolean): void {
  showPanel('members', hasRedis);
  showTable(
    'members',
    ['name', 'status', 'version', 'requests', 'bytes saved', 'jobs compressed'],
    (members ?? []).map((member) => [
      `${member.role} ${member.name}${member.name === name ? ' (this one)' : ''}`,
      statusOf(member),
      member.version,
      number(member.requests),
      bytes(member.savedBytes),
      number(member.built),
    ]),
    'Redis has not answered with the list.',
  );
}

export function showResources(statistics: Statistics): void {
  const { tiers, certificates, history, guard, health, role } = statistics;
  const hasRedis = 'Redis cache' in health;
  showQueue(statistics, hasRedis);
  showMembers(statistics, hasRedis);
  const fill = tiers.map(({ tier, bytes: held, budget, hits }) => ({
    label: TIERS[tier] ?? tier,
    value: `${bytes(held)} ${budget === null ? 'with no limit' : `of ${bytes(budget)}`}`,
    fraction: held / (budget ?? Infinity),
    note: counted(hits, 'hit'),
  }));
  showBars('tiers', fill, 'No cache has reported yet.');
  showPanel('certificates', certificates.length > 0);
  showTable(
    'certificates',
    ['file', 'valid until'],
    certificates.map(({ file, expires }) => [file, dateAndTime(new Date(1000 * expires))]),
  );
  const times = history.map(({ time }) => time);
  showPanel('chart-load', role === 'node');
  drawLoad(
    times,
    history.map(({ load }) => load),
    history.map(() => guard.high),
  );
  drawQueue(
    times,
    history.map(({ queued }) => queued),
  );
}
