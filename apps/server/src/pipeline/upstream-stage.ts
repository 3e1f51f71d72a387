import type { Config } from '@bellows/config/config';
import { inflateRequest, inflateResponse } from '@bellows/dynamic/inflate';
import { heldTag, restoreTags } from '@bellows/dynamic/validators';
import { createAddressFilter, peerAddress, type AddressFilter } from '@bellows/http/addresses';
import { notModified } from '@bellows/http/conditional';
import { Refusal, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Target } from '@bellows/http/target';
import { forward } from '@bellows/proxy/forward';
import { upstreamHeaders } from '@bellows/proxy/headers';
import { Route } from '@bellows/proxy/route';
import type { Scope } from './scope.ts';
import { sendFile } from './sendfile.ts';

/** A site's upstreams, and the way of a request through one. */
export class UpstreamStage {
  /** Takes whatever is neither routed nor a file. */
  readonly fallback: Route | undefined;
  readonly #routes: readonly Route[];
  readonly #isTrusted: AddressFilter;

  constructor(config: Config) {
    this.#routes = config.routes.map((route) => new Route(route, config));
    this.fallback = config.upstream?.length
      ? new Route({ prefix: '/', except: [], to: config.upstream }, config)
      : undefined;
    this.#isTrusted = createAddressFilter(config.proxy.trusted);
  }

  routeFor(path: string): Route | undefined {
    return this.#routes.find((route) => route.matches(path));
  }

  async answer(request: Request, target: Target, route: Route, scope: Scope): Promise<Reply> {
    const { config, encoder } = scope;
    let reply: Reply;
    try {
      if (config.inflate.requests && request.headers['content-encoding'] !== undefined)
        await inflateRequest(request, config);
      const settings = route.settingsUnder(config);
      const headers = upstreamHeaders(request, settings, this.#isTrusted(peerAddress(request)));
      if (encoder.isOn && settings.acceptEncoding === 'strip') headers['accept-encoding'] = 'identity';
      restoreTags(headers);
      reply = await forward(request, target, headers, route, config);
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      throw error;
    }
    if (reply.source !== 'upstream') return reply;

    const named = reply.headers['x-sendfile'];
    if (named !== undefined) {
      delete reply.headers['x-sendfile'];
      if (config.sendfile.enabled && reply.status === 200)
        return sendFile(request, target, named, reply, scope);
    }
    const held =
      request.method === 'GET' || request.method === 'HEAD'
        ? heldTag(request.headers['if-none-match'], reply.headers.etag)
        : undefined;
    if (held !== undefined && (reply.status === 200 || reply.status === 304))
      notModified(reply).headers.etag = held;

    const { responses } = config.inflate;
    if (reply.headers['content-encoding'] !== undefined && responses !== 'never')
      reply = await inflateResponse(request, reply, config, responses === 'always');
    return encoder.encode(request, target.path, reply);
  }
}
