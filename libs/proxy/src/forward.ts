import type { Config } from '@bellows/config';
import {
  CLIENT_LEFT,
  addLine,
  dropBody,
  HttpError,
  type Reply,
  type Request,
  type Target,
} from '@bellows/http';
import { Attempt } from './attempt.ts';
import type { Balancer } from './balancer.ts';
import { UpstreamError, type UpstreamRequest } from './client.ts';
import { spool } from './spool.ts';
import { addVia, upstreamTrailers } from './headers.ts';
import { mapBack } from './map-back.ts';
import type { Route } from './route.ts';
import type { Upstream } from './upstream.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
/** The upstream's headers that are kept when its error body is replaced. */
const KEPT_ON_ERROR = [
  'www-authenticate',
  'retry-after',
  'allow',
  'content-range',
  'set-cookie',
  'cache-control',
];

/** What an upstream is asked. */
interface Outgoing {
  readonly target: Target;
  readonly headers: Record<string, string>;
  /** For a FastCGI upstream. */
  readonly variables?: Map<string, string> | undefined;
}

/** Returns the upstream's response. Throws a 502 or a 504 if there is none. */
export function forward(request: Request, outgoing: Outgoing, route: Route, config: Config): Promise<Reply> {
  const { body } = request;
  const needsLength = route.needsLength && !/^\d+$/.test(outgoing.headers['content-length'] ?? '');
  return needsLength && body && !Buffer.isBuffer(body)
    ? spool(body, route.log).then((spooled) => {
        const headers = { ...outgoing.headers, 'content-length': String(spooled.length) };
        request.body = spooled.body;
        return tryUpstreams(request, { ...outgoing, headers }, route, config).catch((error: unknown) => {
          spooled.discard();
          throw error;
        });
      })
    : tryUpstreams(request, outgoing, route, config);
}

async function tryUpstreams(
  request: Request,
  { target, headers, variables }: Outgoing,
  route: Route,
  config: Config,
): Promise<Reply> {
  const settings = route.settingsUnder(config);
  const balancer = route.balancer as Balancer;
  const { method, body } = request;
  const tried: Upstream[] = [];
  for (;;) {
    const upstream = balancer.choose(request, tried);
    upstream.ensureCapacity();
    const outgoing: UpstreamRequest = {
      method,
      target:
        upstream.address.protocol === 'fcgi' ? '' : route.targetFor(target, upstream.address.path, settings),
      headers,
      variables,
      lines: request.lines,
      body,
      trailers: () => upstreamTrailers(request, config),
      upgrade: request.upgrade,
      client: request.client,
      isMultiplexed: request.httpVersion === '2.0',
      timeout: settings.timeout,
      bodyTimeout: settings.bodyTimeout,
    };
    const attempt = new Attempt(request, upstream, outgoing, config);
    const result = await attempt.reply.catch((error: Error) => error);
    if (!(result instanceof Error)) return forClient(result, request, headers, upstream, route, settings);
    if (result instanceof HttpError) throw result;
    if (!(result instanceof UpstreamError)) throw new HttpError(CLIENT_LEFT);
    upstream.recordFailure(result);
    // A streamed body cannot be replayed, and retrying a timeout would only add load to a slow upstream.
    const canRepeat = attempt.hasStarted
      ? result.kind === 'broken' && IDEMPOTENT.has(method) && (body === undefined || Buffer.isBuffer(body))
      : result.kind === 'connect' && tried.length + 1 < balancer.upstreams.length;
    if (!canRepeat || tried.push(upstream) > settings.retries)
      throw new HttpError(result.isTimeout ? 504 : 502);
  }
}

function forClient(
  reply: Reply,
  { headers: { host, cookie: cookies } }: Request,
  sent: Record<string, string>,
  upstream: Upstream,
  route: Route,
  settings: Config['proxy'],
): Reply {
  if (!route.isCgi)
    mapBack(reply.headers, settings, upstream, route.paths.prefix, host, sent['x-forwarded-prefix']);
  if (settings.via && !route.isCgi) addVia(reply.headers, '1.1');
  const cookie = route.balancer?.cookieFor(upstream, cookies, sent['x-forwarded-proto'] === 'https');
  if (cookie !== undefined) addLine(reply, 'set-cookie', cookie);
  const isOverridden =
    reply.status >= 400 && (settings.errors === 'all' || settings.errors.includes(reply.status));
  if (!isOverridden) return reply;
  dropBody(reply);
  const kept = Object.entries(reply.headers).filter(([name]) => KEPT_ON_ERROR.includes(name));
  throw new HttpError(reply.status, undefined, Object.fromEntries(kept));
}
