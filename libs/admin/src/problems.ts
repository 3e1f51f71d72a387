// What is wrong now, in sentences. deploy/prometheus/alerts.yaml has an alert for each kind.
import type { Metrics, Problem, Snapshot } from '@bellows/telemetry';
import { isFailing, type Recent } from './recent-counts.ts';
import { responseCounts } from './statuses.ts';
import { upstreamCounts, upstreamStatistics } from './upstream-statistics.ts';

const DAY = 86_400;
const CERTIFICATE_NOTICE = 14 * DAY;
const STUCK_JOB_AGE = 900;

export interface Readings {
  readonly now: Snapshot;
  readonly recent: Recent;
  readonly metrics: Metrics;
  /** Seconds since 1970. */
  readonly time: number;
}

const error = (kind: Problem['kind'], message: string): Problem => ({ severity: 'error', kind, message });
const warning = (kind: Problem['kind'], message: string): Problem => ({ severity: 'warning', kind, message });

/** `toLocaleString` would load ICU's data into the primary. */
const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
const counted = (count: number, noun: string): string => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

function* serverErrors({ recent, metrics }: Readings): Generator<Problem> {
  if (!isFailing(recent, (increase) => responseCounts(increase, metrics))) return;
  const { total, failed } = responseCounts(recent.total, metrics);
  yield error(
    'server-errors',
    `${Math.round((100 * failed) / total)}% of responses in the last minute were server errors (5xx): ${grouped(failed)} of ${grouped(total)}.`,
  );
}

function* upstreams({ now, recent, metrics }: Readings): Generator<Problem> {
  for (const { upstream, active, health } of upstreamStatistics(now, recent, metrics)) {
    if (health === 'up') continue;
    const { serverError, connect, timeout, broken } = upstreamCounts(recent.total, upstream, metrics).errors;
    const failures = [
      connect > 0 && `${counted(connect, 'connection')} failed`,
      timeout > 0 && `${counted(timeout, 'request')} timed out`,
      broken > 0 && `${counted(broken, 'response')} broke off or could not be read`,
      serverError > 0 && `it answered ${counted(serverError, 'request')} with a server error (5xx)`,
    ].filter(Boolean);
    // An upstream that was taken out of service may be stopped on purpose.
    if (!active && failures.length === 0) continue;
    const failsCheck = now.get(metrics.upstreamCheck, upstream) === 0;
    const state = `Upstream ${upstream} is ${health}${failsCheck ? ': it fails its health check' : ''}.`;
    if (failures.length > 0)
      yield error('upstream', `${state} In the last minute, ${failures.join(', and ')}.`);
    else if (failsCheck) yield error('upstream', state);
    else
      yield warning(
        'upstream',
        `Upstream ${upstream} has failed, and counts as down until it answers a request.`,
      );
  }
}

function* certificates({ now, metrics, time }: Readings): Generator<Problem> {
  for (const [file, expires] of Object.entries(now.by(metrics.certificateExpiry, 'file'))) {
    const left = expires - time;
    const days = Math.floor(Math.abs(left) / DAY);
    const span = days === 0 ? 'less than a day' : counted(days, 'day');
    if (left <= 0) yield error('certificate', `The certificate in ${file} expired ${span} ago.`);
    else if (left < CERTIFICATE_NOTICE)
      yield warning('certificate', `The certificate in ${file} expires in ${span}.`);
  }
}

function* storage({ now, recent, metrics }: Readings): Generator<Problem> {
  const unshared = [
    now.get(metrics.redisUp, 'cache') === 0 && 'cache',
    now.get(metrics.redisUp, 'queue') === 0 && 'job queue',
  ].filter(Boolean);
  if (unshared.length > 0)
    yield warning(
      'redis',
      `Redis does not answer, so the cluster's ${unshared.join(' and ')} cannot be used.`,
    );
  for (const [tier, count] of Object.entries(recent.total.by(metrics.cacheFaults, 'tier')))
    yield warning(
      'cache-faults',
      `The ${tier} cache had ${counted(count, 'fault')} in the last minute, so responses may be less compressed. The log has the cause.`,
    );
}

function* jobs({ now, recent, metrics }: Readings): Generator<Problem> {
  const failed = recent.total.get(metrics.jobs, 'failed');
  if (failed)
    yield warning('failed-jobs', `${counted(failed, 'compression job')} failed in the last minute.`);
  const age = now.sum(metrics.queueAge);
  if (age > STUCK_JOB_AGE)
    yield warning(
      'queue-stuck',
      `A compression job has been waiting for ${counted(Math.floor(age / 60), 'minute')}.`,
    );
}

function* processes({ now, recent, metrics }: Readings): Generator<Problem> {
  for (const [role, count] of Object.entries(recent.total.by(metrics.restarts, 'role')))
    yield warning(
      'restarts',
      `${role === 'http' ? 'An HTTP worker' : 'The background process'} ended unexpectedly ${count === 1 ? 'once' : counted(count, 'time')} in the last minute. The log has the cause.`,
    );
  if (now.sum(metrics.reloadRefused) > 0)
    yield warning(
      'reload-refused',
      'The last reload was refused, so the earlier settings are still in use. The log has the cause.',
    );
}

function* load({ now, recent, metrics }: Readings): Generator<Problem> {
  if (now.sum(metrics.guard) > 0)
    yield warning(
      'load-guard',
      'CPU use is high, so the load guard is holding back compression at request time.',
    );
  const { overloaded = 0, cpu = 0 } = recent.total.by(metrics.requests, 'outcome');
  if (overloaded + cpu > 0)
    yield warning(
      'overloaded',
      `${counted(overloaded + cpu, 'response')} went uncompressed for lack of CPU in the last minute.`,
    );
}

const CHECKS = [serverErrors, upstreams, certificates, storage, jobs, processes, load];

/** Errors come first. */
export function findProblems(readings: Readings): Problem[] {
  const isError = ({ severity }: Problem): number => Number(severity === 'error');
  return CHECKS.flatMap((check) => [...check(readings)]).sort((a, b) => isError(b) - isError(a));
}
