import type { Statistics, Tally } from '@bellows/telemetry';
import { byId, ranked, showFigure, showPanel, showTable, showTally, toned } from '../elements.ts';
import { counted, number, percent } from '../format.ts';

/** The results for which the upstream sent no body. */
const FROM_CACHE = ['hit', 'stale', 'collapsed', 'revalidated'];
const REFUSALS: Record<string, string> = {
  port: 'The port is not allowed',
  blocked: 'The destination is blocked',
  private: 'The destination is not public',
  'own-port': "The port is this proxy's own",
  loop: 'The request came back in a loop',
  tunnels: 'Too many tunnels were open',
};

const requestsIn = (tally: Tally[]): number => tally.reduce((sum, { requests }) => sum + requests, 0);

function showUpstreams({ upstreams }: Statistics): void {
  byId('upstream-group').hidden = upstreams.length === 0;
  showTable(
    'upstreams',
    [
      'upstream',
      'health',
      'state',
      'open requests',
      'responses',
      '5xx responses',
      'failed connections',
      'timeouts',
      'broken responses',
    ],
    upstreams.map(({ upstream, health, active, openRequests, responses, errors }) => [
      upstream,
      toned(health === 'up' ? 'good' : 'bad', health),
      active ? 'in service' : toned('warn', 'draining or disabled'),
      ...[openRequests, responses, errors.serverError, errors.connect, errors.timeout, errors.broken].map(
        number,
      ),
    ]),
  );
}

function showResponseCache({ responseCache: { results, notStored } }: Statistics): void {
  const total = requestsIn(results);
  byId('response-cache').hidden = total === 0;
  if (total === 0) return;
  const hits = requestsIn(results.filter(({ reason }) => FROM_CACHE.includes(reason)));
  showFigure(
    'response-hits',
    percent(hits / total),
    `${number(hits)} of ${counted(total, 'request')} got a stored response`,
  );
  showTally('responses', results, total, '');
  showTally('not-stored', notStored.slice(0, 6), total, 'Every response has been stored.');
}

function showForwardProxy({ forwardProxy }: Statistics): void {
  showPanel('tunnels', forwardProxy !== null);
  if (!forwardProxy) return;
  showFigure('tunnels', counted(forwardProxy.tunnels, 'open tunnel'), '');
  showTable(
    'refusals',
    ['refused because', 'requests'],
    ranked(forwardProxy.refusals).map(([reason, count]) => [REFUSALS[reason] ?? reason, number(count)]),
    'No destination has been refused.',
  );
}

export function showProxy(statistics: Statistics): void {
  showUpstreams(statistics);
  showResponseCache(statistics);
  showForwardProxy(statistics);
}
