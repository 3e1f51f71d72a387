import type { Config } from '@bellows/config/config';
import { errorCode } from '@bellows/files/system-error';
import { addLine, dropBody, Refusal, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Target } from '@bellows/http/target';
import type { Dispatcher } from 'undici';
import { Abandoned, Attempt } from './attempt.ts';
import type { Balancer } from './balancer.ts';
import { addVia } from './headers.ts';
import { mapBack } from './map-back.ts';
import type { Route } from './route.ts';
import type { Upstream } from './upstream.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
/** What an error still has to tell the client when its body is replaced. */
const KEPT_ON_ERROR = [
  'www-authenticate',
  'retry-after',
  'allow',
  'content-range',
  'set-cookie',
  'cache-control',
];
/** nginx's number for it. It is recorded, and never sent. */
const CLIENT_LEFT = 499;

/** Sends a request on with these `headers`, and returns the upstream's answer or a gateway error. */
export async function forward(
  request: Request,
  target: Target,
  headers: Record<string, string>,
  route: Route,
  config: Config,
): Promise<Reply> {
  const settings = route.settingsUnder(config);
  const balancer = route.balancer as Balancer;
  const { method, body } = request;
  const tried: Upstream[] = [];
  for (;;) {
    const upstream = balancer.choose(request.headers.cookie, tried);
    if (upstream.open.value >= 2 * settings.connections)
      return statusReply(503, { 'retry-after': '1' }, 'too many requests are waiting for the upstream');
    const options = {
      method,
      path: route.targetFor(target, upstream.address.path),
      headers,
      // undici takes any async iterable, though its types do not say so.
      body: body as Buffer | undefined,
      upgrade: request.upgrade ? 'websocket' : undefined,
      // Constant, or undici would open a new connection for each `Host`.
      servername: upstream.hostname,
      headersTimeout: settings.timeout,
      bodyTimeout: settings.bodyTimeout,
    } as Dispatcher.DispatchOptions;
    const attempt = new Attempt(request, upstream, options, config.compression.dynamic);
    try {
      const reply = await attempt.reply;
      mapBack(reply.headers, settings, upstream, route.prefix, request.headers.host);
      if (settings.via) addVia(reply.headers, '1.1');
      const cookie = balancer.cookieFor(
        upstream,
        request.headers.cookie,
        headers['x-forwarded-proto'] === 'https',
      );
      if (cookie !== undefined) addLine(reply, 'set-cookie', cookie);
      const isOverridden =
        reply.status >= 400 && (settings.errors === 'all' || settings.errors.includes(reply.status));
      return isOverridden ? withOwnBody(reply) : reply;
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      if (error instanceof Abandoned) return statusReply(CLIENT_LEFT);
      if (errorCode(error) === 'UND_ERR_INVALID_ARG')
        return statusReply(400, {}, 'the request cannot be forwarded as it is');
      const isLate = /TIMEOUT|TIMEDOUT/.test(errorCode(error) ?? '');
      upstream.failed(attempt.hasStarted ? (isLate ? 'timeout' : 'broken') : 'connect', error);
      // A streamed body cannot be sent twice, and an upstream that is slow would only get slower.
      const canRepeat = !attempt.hasStarted || (!isLate && (body === undefined || Buffer.isBuffer(body)));
      const isWorthIt = attempt.hasStarted || tried.length + 1 < balancer.upstreams.length;
      if (!IDEMPOTENT.has(method) || !canRepeat || !isWorthIt || tried.push(upstream) > settings.retries)
        return statusReply(isLate ? 504 : 502);
    }
  }
}

function withOwnBody(reply: Reply): Reply {
  dropBody(reply);
  const kept = Object.entries(reply.headers).filter(([name]) => KEPT_ON_ERROR.includes(name));
  return { ...statusReply(reply.status, Object.fromEntries(kept)), repeats: reply.repeats };
}
