import type { Config } from '@bellows/config/config';
import { clientAddress, createAddressFilter } from '@bellows/http/addresses';
import type { Handler } from '@bellows/http/node/listener';
import type { Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { AccessLog } from '@bellows/telemetry/access-log';
import { leaders } from '@bellows/telemetry/leaders';
import { metrics } from '@bellows/telemetry/metrics';
import { REASONS, type Outcome } from '@bellows/telemetry/outcomes';

/** Nothing could be gained on these, so they are not misses. */
const HOPELESS = new Set<Outcome>(['too-small', 'already-encoded', 'no-gain']);
const MEDIA = /^(image|video|audio|font)\/(?!svg)/;
const KNOWN_CODING = /^(identity|br|zstd|gzip|deflate|dcb|dcz)$/;

/** The series for one kind of response. Most responses are of the same kind as the one before. */
class Kind {
  readonly reply: Pick<Reply, 'source' | 'outcome' | 'status'>;
  readonly field: string | undefined;
  /** An upstream's own coding may be any text, which must not become a label. */
  readonly coding: string;
  readonly series: Record<'requests' | 'sourceBytes' | 'sentBytes', { value: number }>;
  readonly isMiss: boolean;

  constructor({ source, outcome, status, headers }: Reply) {
    this.reply = { source, outcome, status };
    this.field = headers['content-encoding'];
    this.coding = KNOWN_CODING.test(this.field ?? 'identity') ? (this.field ?? 'identity') : 'other';
    this.series = {
      requests: metrics.requests.of(source, this.coding, outcome, String(status)),
      sourceBytes: metrics.sourceBytes.of(this.coding),
      sentBytes: metrics.sentBytes.of(this.coding),
    };
    this.isMiss = outcome in REASONS && !HOPELESS.has(outcome);
  }

  fits({ source, outcome, status, headers }: Reply): boolean {
    const { reply } = this;
    return (
      reply.outcome === outcome &&
      reply.status === status &&
      reply.source === source &&
      this.field === headers['content-encoding']
    );
  }
}

/** Without the query, which may hold secrets. */
function pathOf({ target }: Request): string {
  const mark = target.indexOf('?');
  return mark === -1 ? target : target.slice(0, mark);
}

export function createRecorder(config: Config, accessLog: AccessLog | undefined): Handler['record'] {
  const isTrusted = createAddressFilter(config.proxy.trusted);
  const timers = {
    file: metrics.latency.timer('file'),
    upstream: metrics.latency.timer('upstream'),
    none: metrics.latency.timer('none'),
  };
  let kind: Kind | undefined;
  if (!config.admin.requestMetrics && !accessLog) return undefined;

  return (request, reply, bytesOut) => {
    if (!kind?.fits(reply)) kind = new Kind(reply);
    const { headers, outcome, sourceBytes } = reply;
    const ms = request ? performance.now() - request.receivedAt : 0;
    // A part of a variant, or none of it, says nothing of what was saved.
    const isWhole =
      reply.status !== 206 && bytesOut > 0 && bytesOut >= Number(headers['content-length'] ?? 0);
    const bytesIn = isWhole && sourceBytes !== undefined ? sourceBytes : bytesOut;

    if (config.admin.requestMetrics) {
      kind.series.requests.value++;
      kind.series.sourceBytes.value += bytesIn;
      kind.series.sentBytes.value += bytesOut;
      timers[reply.source](ms);
      if (request && bytesIn > bytesOut) leaders.savers.add(pathOf(request), bytesIn - bytesOut, kind.coding);
      else if (request && kind.isMiss && isWhole && !MEDIA.test(headers['content-type'] ?? ''))
        leaders.misses.add(pathOf(request), bytesOut, outcome);
    }
    accessLog?.write({
      address: request && clientAddress(request, isTrusted),
      user: request?.user,
      host: request?.headers.host,
      method: request?.method,
      url: request?.target,
      protocol: request && `HTTP/${request.httpVersion}`,
      status: reply.status,
      referer: request?.headers.referer,
      agent: request?.headers['user-agent'],
      outcome,
      coding: kind.coding,
      tier: reply.tier,
      bytesIn,
      bytesOut,
      ratio: bytesIn > 0 ? Math.round((1000 * bytesOut) / bytesIn) / 1000 : undefined,
      ms: Math.round(100 * ms) / 100,
    });
  };
}
