import { DELTA_CODINGS } from '@bellows/codec';
import { CODINGS } from '@bellows/config';
import {
  clientAddress,
  createAddressFilter,
  requestIdOf,
  traceIdOf,
  withoutQuery,
  type CacheStatus,
  type Reply,
  type Request,
} from '@bellows/http';
import { REASONS, type Metrics, type Outcome } from '@bellows/telemetry';
import type { LogPhase } from '../pipeline.ts';

/** These responses could not have been made smaller, so they do not count as misses. */
const INCOMPRESSIBLE = new Set<Outcome>(['too-small', 'already-encoded', 'no-gain']);
const MEDIA = /^(image|video|audio|font)\/(?!svg)/;
const KNOWN_CODINGS = new Set<string>(['identity', ...CODINGS, ...Object.values(DELTA_CODINGS)]);

/** A whole URL may hold a user and a password. */
const withoutLogin = (target: string): string =>
  target.startsWith('/') ? target : target.replace(/^([^/]*\/\/)?[^/?#]*@/, '$1');

const pathOf = ({ target }: Request): string => withoutLogin(withoutQuery(target));

/** Counts the response in the metrics, and in the dashboard's lists of paths. A query may hold secrets. */
export const requestMetrics: LogPhase = (config, { telemetry: { metrics, topPaths } }) => {
  if (!config.admin.requestMetrics) return undefined;
  const timers = {
    file: metrics.latency.timer('file'),
    upstream: metrics.latency.timer('upstream'),
    none: metrics.latency.timer('none'),
  };
  let series: ResponseSeries | undefined;
  return (request, reply, bytesOut) => {
    if (!series?.matches(reply)) series = new ResponseSeries(reply, metrics);
    const isWhole = wasSentWhole(reply, bytesOut);
    const bytesIn = (isWhole ? reply.sourceBytes : undefined) ?? bytesOut;
    series.requests.value++;
    series.sourceBytes.value += bytesIn;
    series.sentBytes.value += bytesOut;
    if (reply.cacheStatus) countCacheStatus(reply.cacheStatus, metrics);
    timers[reply.source](durationOf(request));
    if (request && bytesIn > bytesOut)
      topPaths.savers.add(pathOf(request), bytesIn - bytesOut, series.coding);
    else if (request && series.isMiss && isWhole && !MEDIA.test(reply.headers['content-type'] ?? ''))
      topPaths.misses.add(pathOf(request), bytesOut, reply.outcome);
    if (reply.status >= 500 && request) topPaths.errors.add(pathOf(request), bytesOut, String(reply.status));
  };
};

export const accessLog: LogPhase = (config, { accessLog: output, requestIdHeader }) => {
  if (!output) return undefined;
  const isTrusted = createAddressFilter(config.proxy.trusted);
  return (request, reply, bytesOut) => {
    const bytesIn = (wasSentWhole(reply, bytesOut) ? reply.sourceBytes : undefined) ?? bytesOut;
    output.write({
      address: request && clientAddress(request, isTrusted, config.proxy.clientHeader),
      user: request?.user,
      host: request?.headers.host,
      method: request?.method,
      url: request && withoutLogin(request.target),
      protocol: request && `HTTP/${request.httpVersion}`,
      status: reply.status,
      referer: request?.headers.referer,
      agent: request?.headers['user-agent'],
      outcome: reply.outcome,
      coding: codingLabel(reply),
      tier: reply.tier,
      bytesIn,
      bytesOut,
      ratio: bytesIn > 0 ? Math.round((1000 * bytesOut) / bytesIn) / 1000 : undefined,
      ms: Math.round(100 * durationOf(request)) / 100,
      requestId: request && requestIdHeader && requestIdOf(request, requestIdHeader),
      traceId: request && traceIdOf(request.headers),
    });
  };
};

/** Caches the metric series for one kind of response, since most responses are of the same kind as the previous one. */
class ResponseSeries {
  readonly coding: string;
  readonly isMiss: boolean;
  readonly requests: { value: number };
  readonly sourceBytes: { value: number };
  readonly sentBytes: { value: number };
  readonly #kind: Pick<Reply, 'source' | 'outcome' | 'status'> & { field: string | undefined };

  constructor(reply: Reply, metrics: Metrics) {
    const { source, outcome, status, headers } = reply;
    this.#kind = { source, outcome, status, field: headers['content-encoding'] };
    this.coding = codingLabel(reply);
    this.isMiss = outcome in REASONS && !INCOMPRESSIBLE.has(outcome);
    this.requests = metrics.requests.of(source, this.coding, outcome, String(status));
    this.sourceBytes = metrics.sourceBytes.of(this.coding);
    this.sentBytes = metrics.sentBytes.of(this.coding);
  }

  matches({ source, outcome, status, headers }: Reply): boolean {
    const kind = this.#kind;
    return (
      kind.outcome === outcome &&
      kind.status === status &&
      kind.source === source &&
      kind.field === headers['content-encoding']
    );
  }
}

function countCacheStatus({ result, notStored }: CacheStatus, metrics: Metrics): void {
  metrics.responseCache.of(result).value++;
  if (notStored) metrics.notStored.of(notStored).value++;
}

/** An upstream's own coding may be any text, which must not become a label. */
function codingLabel({ headers }: Reply): string {
  const coding = headers['content-encoding'] ?? 'identity';
  return KNOWN_CODINGS.has(coding) ? coding : 'other';
}

/** Savings are counted only for a complete body, not for a range or an aborted response. */
function wasSentWhole({ status, headers }: Reply, bytes: number): boolean {
  return status !== 206 && bytes > 0 && bytes >= Number(headers['content-length'] ?? 0);
}

function durationOf(request: Request | undefined): number {
  return request ? performance.now() - request.receivedAt : 0;
}
