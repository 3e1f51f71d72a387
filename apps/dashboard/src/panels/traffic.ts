import type { Latency, Statistics } from '@bellows/telemetry';
import { createChart } from '../chart.ts';
import { ranked, share, showBars, showFigure, showPanel, showTable, toned, type Tone } from '../elements.ts';
import { counted, duration, moment, number, percent } from '../format.ts';

const CLASSES = { '2xx': 'good', '3xx': 'accent', '4xx': 'warn', '5xx': 'bad' };
const TONES: Record<string, Tone> = { 2: 'good', 4: 'warn', 5: 'bad' };
const STATUSES_SHOWN = 8;
const STATUS_NAMES: Record<string, string> = {
  101: 'Switching Protocols',
  200: 'OK',
  201: 'Created',
  204: 'No Content',
  206: 'Partial Content',
  301: 'Moved Permanently',
  302: 'Found',
  303: 'See Other',
  304: 'Not Modified',
  307: 'Temporary Redirect',
  308: 'Permanent Redirect',
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  407: 'Proxy Authentication Required',
  408: 'Request Timeout',
  413: 'Content Too Large',
  429: 'Too Many Requests',
  499: 'Client Closed Request',
  500: 'Internal Server Error',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
};
const SOURCES: Record<Latency['source'], string> = {
  file: 'Files',
  upstream: 'Upstreams',
  none: "Bellows' own errors and redirects",
};
const LIMITS: Record<string, string> = { requests: 'Too many requests', logins: 'Too many failed logins' };
/** The histogram's first and last bounds, in seconds. It knows nothing about the times beyond them. */
const [FASTEST, SLOWEST] = [0.0005, 60];

function estimate(seconds: number): string {
  if (seconds <= FASTEST) return `< ${duration(FASTEST)}`;
  return seconds >= SLOWEST ? `> ${duration(SLOWEST)}` : `≈ ${duration(seconds)}`;
}

const drawStatuses = createChart('chart-statuses', {
  format: number,
  minTop: 4,
  lines: Object.entries(CLASSES).map(([label, colour]) => ({ label, colour })),
});
const drawLatency = createChart('chart-latency', {
  format: duration,
  minTop: 0.004,
  lines: [
    { label: 'files', colour: 'accent', style: 'sparse' },
    { label: 'upstreams', colour: 'second', style: 'sparse' },
    { label: 'own errors, redirects', colour: 'muted', style: 'sparse' },
  ],
});

function showFigures({ requests, since, history, recent, problems }: Statistics): void {
  showFigure(
    'rate',
    number(history.at(-1)?.requests ?? 0),
    `${counted(requests, 'request')} since ${moment(new Date(since))}`,
  );
  if (recent.requests === 0) return showFigure('server-errors', '–', 'No responses');
  const value = percent(recent.serverErrors / recent.requests);
  showFigure(
    'server-errors',
    problems.some(({ kind }) => kind === 'server-errors') ? toned('bad', value) : value,
    `${number(recent.serverErrors)} of ${counted(recent.requests, 'response')}`,
  );
}

function showStatuses({ statuses, requests, errors, rateLimited }: Statistics): void {
  // A server error is listed however rare it is.
  const listed = ranked(statuses).filter(([status], rank) => rank < STATUSES_SHOWN || status.startsWith('5'));
  const bars = listed.map(([status, count]) => ({
    ...share(`${status} ${STATUS_NAMES[status] ?? ''}`, count, requests),
    tone: TONES[status.charAt(0)],
  }));
  showBars('statuses', bars, 'No requests yet.');
  showPanel('error-paths', errors.length > 0);
  showTable(
    'error-paths',
    ['path', 'last status', 'errors'],
    errors.map(({ path, detail, requests: count }) => [path, detail, number(count)]),
  );
  const limits = ranked(rateLimited).map(([limit, count]) => [LIMITS[limit] ?? limit, number(count)]);
  showPanel('rate-limited', limits.length > 0);
  showTable('rate-limited', ['reason', 'got 429'], limits);
}

export function showTraffic(statistics: Statistics): void {
  const { history, recent } = statistics;
  showFigures(statistics);
  showStatuses(statistics);
  showTable(
    'latency',
    ['from', 'median', '95th', '99th'],
    recent.latency.map(({ source, p50, p95, p99 }) => [SOURCES[source], ...[p50, p95, p99].map(estimate)]),
    'No responses in the last minute.',
  );
  const times = history.map(({ time }) => time);
  drawStatuses(
    times,
    ...Object.keys(CLASSES).map((name) => {
      const rates = history.map(({ statusClasses }) => statusClasses[name] ?? 0);
      // A line along the axis would cover the others, and a red one would suggest errors.
      return rates.map((rate, at) =>
        name === '2xx' || rate || rates[at - 1] || rates[at + 1] ? rate : null,
      );
    }),
  );
  drawLatency(times, ...Object.keys(SOURCES).map((source) => history.map(({ p95 }) => p95[source] ?? null)));
}
