import type { Metrics, Snapshot, Statistics, UpstreamStatistics } from '@bellows/telemetry';
import { isFailing, type FailureCount, type Recent } from './recent-counts.ts';

/** The label of all the forward proxy's destinations. Their failures are not this node's. */
const FORWARD_PROXY = 'forward-proxy';

type Counts = Pick<UpstreamStatistics, 'responses' | 'errors'>;

export function upstreamCounts(counts: Snapshot, upstream: string, metrics: Metrics): Counts {
  const errors = (kind: string): number => counts.get(metrics.upstreamErrors, upstream, kind) ?? 0;
  const responses = (result: string): number => counts.get(metrics.upstreamResponses, upstream, result) ?? 0;
  return {
    responses: responses('server-error') + responses('other'),
    errors: {
      serverError: responses('server-error'),
      connect: errors('connect'),
      timeout: errors('timeout'),
      broken: errors('broken'),
    },
  };
}

function failuresIn({ responses, errors: { serverError, connect, timeout, broken } }: Counts): FailureCount {
  const unanswered = connect + timeout + broken;
  return { total: responses + unanswered, failed: serverError + unanswered };
}

function healthOf(
  upstream: string,
  now: Snapshot,
  recent: Recent,
  metrics: Metrics,
): UpstreamStatistics['health'] {
  if (now.get(metrics.upstreamCheck, upstream) === 0) return 'down';
  const count = (increase: Snapshot): FailureCount => failuresIn(upstreamCounts(increase, upstream, metrics));
  const isMarkedDown = now.get(metrics.upstreamUp, upstream) === 0;
  if (isFailing(recent, count)) return isMarkedDown ? 'down' : 'failing';
  if (!isMarkedDown) return 'up';
  // An HTTP worker keeps its mark until it gets a response itself, so the other workers' responses overrule it.
  const latest = recent.intervals.map(count).find(({ total }) => total > 0);
  return latest?.failed === 0 && !recent.total.get(metrics.upstreamErrors, upstream, 'status')
    ? 'up'
    : 'down';
}

/** The upstreams of the current settings. */
export function upstreamStatistics(now: Snapshot, recent: Recent, metrics: Metrics): UpstreamStatistics[] {
  return Object.entries(now.by(metrics.upstreamActive, 'upstream'))
    .filter(([upstream]) => upstream !== FORWARD_PROXY)
    .map(([upstream, active]) => ({
      upstream,
      active: active > 0,
      health: healthOf(upstream, now, recent, metrics),
      openRequests: now.get(metrics.upstreamRequests, upstream) ?? 0,
      ...upstreamCounts(now, upstream, metrics),
    }));
}

export function forwardProxyStatistics(now: Snapshot, metrics: Metrics): Statistics['forwardProxy'] {
  if (now.get(metrics.upstreamActive, FORWARD_PROXY) === undefined) return null;
  return { tunnels: now.sum(metrics.forwardTunnels), refusals: now.by(metrics.forwardRefusals, 'reason') };
}
