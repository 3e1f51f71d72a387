import type { Config } from '@bellows/config/config';
import { markTag, unmarkConditions } from '@bellows/dynamic/filter-tags';
import { inflateRequest, inflateResponse } from '@bellows/dynamic/inflate';
import { heldTag, restoreTags } from '@bellows/dynamic/validators';
import { createAddressFilter, peerAddress, type AddressFilter } from '@bellows/http/addresses';
import { notModified } from '@bellows/http/conditional';
import { dropBody, type Reply } from '@bellows/http/reply';
import { forward } from '@bellows/proxy/forward';
import { upstreamHeaders } from '@bellows/proxy/headers';
import { Route } from '@bellows/proxy/route';
import { replaceBody } from './replace-stage.ts';
import { sendFile } from './sendfile.ts';
import type { Visit } from './visit.ts';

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

  /** Throws a `Refusal` for a request or a response that meets a limit. */
  answer(visit: Visit, route: Route): Promise<Reply> {
    const mark = visit.replacer?.mark;
    if (mark === undefined) return this.#answer(visit, route);
    unmarkConditions(visit.request, mark);
    return this.#answer(visit, route).then((reply) => {
      if (reply.headers.etag !== undefined) reply.headers.etag = markTag(reply.headers.etag, mark);
      return reply;
    });
  }

  async #answer(visit: Visit, route: Route): Promise<Reply> {
    const { request, target, scope, replacer } = visit;
    const { config, encoder } = scope;
    if (config.inflate.requests && request.headers['content-encoding'] !== undefined)
      await inflateRequest(request, config);
    let reply = await this.#fetch(visit, route);
    if (reply.source !== 'upstream') return reply;

    const named = reply.headers['x-sendfile'];
    if (named !== undefined) {
      delete reply.headers['x-sendfile'];
      if (config.sendfile.enabled && reply.status === 200) return sendFile(visit, named, reply);
    }
    const held =
      request.method === 'GET' || request.method === 'HEAD'
        ? heldTag(request.headers['if-none-match'], reply.headers.etag)
        : undefined;
    if (held !== undefined && (reply.status === 200 || reply.status === 304))
      notModified(reply).headers.etag = held;

    const isFiltered =
      ![101, 204, 304].includes(reply.status) && replacer?.takes(reply.headers['content-type'] ?? '');
    const mode = isFiltered ? 'forced' : config.inflate.responses;
    if (reply.headers['content-encoding'] !== undefined && mode !== 'never')
      reply = await inflateResponse(request, reply, config, mode);
    if (isFiltered && replacer && reply.source === 'upstream') await replaceBody(reply, replacer);
    return encoder.encode(request, target.path, reply);
  }

  async #fetch(
    { request, target, scope: { config, encoder }, replacer }: Visit,
    route: Route,
  ): Promise<Reply> {
    const settings = route.settingsUnder(config);
    const headers = upstreamHeaders(request, settings, this.#isTrusted(peerAddress(request)));
    if (encoder.isOn && settings.acceptEncoding === 'strip') headers['accept-encoding'] = 'identity';
    restoreTags(headers);
    // Parts cannot be filtered, and several of them hide their type.
    if (replacer && (request.method !== 'GET' || request.body || headers.range?.includes(',')))
      delete headers.range;
    const reply = await forward(request, target, headers, route, config);
    if (reply.status !== 206 || !replacer?.takes(reply.headers['content-type'] ?? '')) return reply;
    dropBody(reply);
    delete headers.range;
    return forward(request, target, headers, route, config);
  }
}
