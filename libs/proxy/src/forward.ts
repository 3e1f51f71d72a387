import type { Config } from '@bellows/config';
import {
  CLIENT_LEFT,
  addLine,
  dropBody,
  HttpError,
  type Reply,
  type Request,
  type Target,
  type Trace,
} from '@bellows/http';
import { Attempt } from './attempt.ts';
import type { Balancer } from './balancer.ts';
import { UpstreamError, type UpstreamRequest } from './client.ts';
import { spool } from './spool.ts';
import { chainedLogin, editVia, upstreamTrailers } from './headers.ts';
import { mapBack } from './map-back.ts';
import { settingsFor } from './request-variables.ts';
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
  /** For a parent proxy. */
  readonly parentHeaders?: Record<string, string> | undefined;
}

/** Returns the upstream's response. Throws a 502 or a 504 if there is none. */
export function forward(request: Request, outgoing: Outgoing, route: Route, config: Config): Promise<Reply> {
  const { body } = request;
  const settings = settingsFor(route.settingsUnder(config), request.variables);
  const needsLength = route.needsLength || settings.http10 || !settings.chunkedUploads;
  return needsLength &&
    body &&
    !Buffer.isBuffer(body) &&
    !/^\d+$/.test(outgoing.headers['content-length'] ?? '')
    ? spool(body, route.log).then((spooled) => {
        const headers = { ...outgoing.headers, 'content-length': String(spooled.length) };
        request.body = spooled.body;
        return tryUpstreams(request, { ...outgoing, headers }, route, settings, config).catch(
          (error: unknown) => {
            spooled.discard();
            throw error;
          },
        );
      })
    : tryUpstreams(request, outgoing, route, settings, config);
}

/** What the client gets when a call has failed for good. */
export function errorForClient(error: Error): HttpError {
  const own = [error, error.cause].find((each) => each instanceof HttpError);
  return own ?? new HttpError(error instanceof UpstreamError ? (error.isTimeout ? 504 : 502) : CLIENT_LEFT);
}

async function tryUpstreams(
  request: Request,
  { target, headers, variables, parentHeaders }: Outgoing,
  route: Route,
  settings: Config['proxy'],
  config: Config,
): Promise<Reply> {
  const balancer = route.balancer as Balancer;
  const { method, body } = request;
  const tried: Upstream[] = [];
  if (request.trace) traceStates(request.trace, balancer);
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
      parentHeaders: settings.chainAuth
        ? { ...parentHeaders, ...chainedLogin(request, settings) }
        : parentHeaders,
      expectsContinue:
        body !== undefined && request.httpVersion !== '1.0' && request.headers.expect !== undefined,
      settings,
      client: request.client,
      isMultiplexed: request.httpVersion === '2.0',
      timeout: settings.timeout,
      bodyTimeout: settings.bodyTimeout,
    };
    const attempt = new Attempt(request, upstream, outgoing, config);
    const startedAt = request.trace && performance.now();
    const result = await attempt.reply.catch((error: Error) => error);
    request.trace?.('upstream', describeAttempt(upstream, result, performance.now() - (startedAt ?? 0)));
    if (!(result instanceof Error)) return forClient(result, request, headers, upstream, route, settings);
    if (!(result instanceof UpstreamError) || result.cause instanceof HttpError) throw errorForClient(result);
    upstream.recordFailure(result);
    // A streamed body cannot be replayed, and retrying a timeout would only add load to a slow upstream.
    const canRepeat = attempt.hasStarted
      ? result.kind === 'broken' && IDEMPOTENT.has(method) && (body === undefined || Buffer.isBuffer(body))
      : result.kind === 'connect' && tried.length + 1 < balancer.upstreams.length;
    if (!canRepeat || tried.push(upstream) > settings.retries) throw errorForClient(result);
  }
}

function traceStates(trace: Trace, { upstreams }: Balancer): void {
  for (const { address, state, isHealthy } of upstreams)
    if (state !== 'active' || !isHealthy)
      trace('upstream', `${address.label} is ${state === 'active' ? 'marked as down' : state}`);
}

function describeAttempt({ address }: Upstream, result: Reply | Error, ms: number): string {
  const after = `after ${Math.round(ms)} ms`;
  return result instanceof Error
    ? `${address.label} failed ${after}: ${result.message}`
    : `${address.label} answered ${result.status} ${after}`;
}

function forClient(
  reply: Reply,
  { headers: { host, cookie: cookies }, trace }: Request,
  sent: Record<string, string>,
  upstream: Upstream,
  route: Route,
  settings: Config['proxy'],
): Reply {
  upstream.recordStatus(reply.status);
  if (!route.isCgi)
    mapBack(reply.headers, settings, upstream, route.paths.prefix, host, sent['x-forwarded-prefix']);
  if (!route.isCgi) editVia(reply.headers, settings, '1.1');
  const cookie = route.balancer?.cookieFor(upstream, cookies, sent['x-forwarded-proto'] === 'https');
  if (cookie !== undefined) addLine(reply, 'set-cookie', cookie);
  const isOverridden =
    reply.status >= 400 && (settings.errors === 'all' || settings.errors.includes(reply.status));
  if (!isOverridden) return reply;
  trace?.('upstream', 'proxy.errors replaces the body of that response.');
  dropBody(reply);
  const kept = Object.entries(reply.headers).filter(([name]) => KEPT_ON_ERROR.includes(name));
  throw new HttpError(reply.status, undefined, Object.fromEntries(kept));
}
