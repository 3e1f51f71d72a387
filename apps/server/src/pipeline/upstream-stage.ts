import type { Config } from '@bellows/config/config';
import { markTag, unmarkConditions } from '@bellows/dynamic/filter-tags';
import { inflateRequest, inflateResponse } from '@bellows/dynamic/inflate';
import { SentResponses, versionOf } from '@bellows/dynamic/sent-responses';
import { heldTag, restoreTags } from '@bellows/dynamic/validators';
import { createAddressFilter, peerAddress, type AddressFilter } from '@bellows/http/addresses';
import { isCurrent, notModified } from '@bellows/http/conditional';
import { dropBody, type Reply } from '@bellows/http/reply';
import { isRead, ownRequest, type Request } from '@bellows/http/request';
import { isShareable } from '@bellows/http/shareable';
import { forward } from '@bellows/proxy/forward';
import { namesFile, upstreamHeaders } from '@bellows/proxy/headers';
import { Route } from '@bellows/proxy/route';
import { exemptionOf } from './exemption.ts';
import { pathReadings } from './places.ts';
import { replaceBody } from './replace-stage.ts';
import { sendFile } from './sendfile.ts';
import type { Visit } from './visit.ts';

/** A site's upstreams, and the way of a request through one. */
export class UpstreamStage {
  /** Takes whatever is neither routed nor a file. */
  readonly fallback: Route | undefined;
  readonly #routes: readonly Route[];
  readonly #keepsPaths: boolean;
  readonly #isTrusted: AddressFilter;
  readonly #sent = new SentResponses();

  constructor(config: Config) {
    this.#routes = config.routes.map((route) => new Route(route, config));
    this.fallback = config.upstream?.length
      ? new Route({ prefix: '/', except: [], to: config.upstream }, config)
      : undefined;
    this.#keepsPaths = config.routes.some(({ to, except }) => to.length === 0 || except.length > 0);
    this.#isTrusted = createAddressFilter(config.proxy.trusted);
  }

  routeFor(path: string): Route | undefined {
    return this.#routes.find((route) => route.paths.has(path));
  }

  /** Whether the upstream might take the path for one that `to: off` or `except` keeps from it. */
  mayReachKeptPath(visit: Visit, route: Route): boolean {
    const isKept = (path: string): boolean => {
      const other = this.routeFor(path);
      return other ? !other.balancer : route.paths.excepts(path);
    };
    return this.#keepsPaths && pathReadings(visit).some(isKept);
  }

  /** Throws a `Refusal` for a request or a response that meets a limit. */
  answer(visit: Visit, route: Route): Promise<Reply> {
    visit.request.noCompression = exemptionOf(visit);
    const mark = visit.replacer?.mark;
    if (mark === undefined) return this.#answer(visit, route);
    unmarkConditions(visit.request, mark);
    return this.#answer(visit, route).then((reply) => {
      if (reply.headers.etag !== undefined) reply.headers.etag = markTag(reply.headers.etag, mark);
      return reply;
    });
  }

  async #answer(visit: Visit, route: Route): Promise<Reply> {
    const { request, scope } = visit;
    const { config, encoder } = scope;
    if (config.inflate.requests && request.headers['content-encoding'] !== undefined)
      await inflateRequest(request, config);
    const fetched = await this.#fetch(visit, route);
    if (fetched.source !== 'upstream') return fetched;

    const named = config.sendfile.enabled && namesFile(fetched) ? fetched.headers['x-sendfile'] : undefined;
    // A file's headers and header rules may hide what the upstream said, so that is judged now.
    const mayBeHidden = named !== undefined || (scope.isConditional && fetched.status < 400);
    if (mayBeHidden && !isShareable(request, fetched)) request.isPrivate = true;
    if (fetched.headers['x-sendfile'] !== undefined) delete fetched.headers['x-sendfile'];
    if (named !== undefined) return this.#sendFile(visit, named, fetched);
    if (!isRead(request)) return transform(visit, fetched);

    if (fetched.status === 206 || fetched.status === 304)
      await this.#matchFullResponse(visit, route, fetched);
    const held = heldTag(request.headers['if-none-match'], fetched.headers.etag);
    if (held !== undefined && (fetched.status === 200 || fetched.status === 304)) {
      notModified(fetched).headers.etag = held;
      encoder.addVary(fetched);
    }
    const version = versionOf(fetched.headers);
    const reply = await transform(visit, fetched);
    if (reply.status !== 200) return reply;
    if (version !== undefined) this.#sent.note(request, version, reply.headers);
    // The upstream knows nothing of a validator that a rule has set.
    const final = scope.editsValidators ? request.finalHeaders?.(reply) : undefined;
    const isRuled =
      final &&
      (final.etag !== reply.headers.etag || final['last-modified'] !== reply.headers['last-modified']);
    return isRuled && isCurrent(request.headers, final, true) ? notModified(reply) : reply;
  }

  async #sendFile(visit: Visit, named: string, fetched: Reply): Promise<Reply> {
    const { request } = visit;
    const [version, reply] = [versionOf(fetched.headers), await sendFile(visit, named, fetched)];
    // The upstream's own 304 names no file. A file's tag is its hash, which no other user may get if it is private.
    const sent = request.isPrivate ? { vary: reply.headers.vary ?? '' } : reply.headers;
    if (reply.status === 200 && version !== undefined) this.#sent.note(request, version, sent);
    return reply;
  }

  /** Gives a 304 or a 206 the `Vary` of its 200, and a 304 its tag. */
  async #matchFullResponse(visit: Visit, route: Route, reply: Reply): Promise<void> {
    const {
      request,
      target,
      scope: { encoder },
    } = visit;
    // A client that revalidates by date does not show which tag it was given.
    const needsTag =
      reply.status === 304 &&
      request.headers['if-none-match'] === undefined &&
      reply.headers.etag?.startsWith('"');
    let sent = this.#sent.recall(request, reply.headers);
    const isAmbiguous = needsTag && sent?.etag === undefined && encoder.wouldEncodeFor(request);
    if (isAmbiguous && request.headers['if-modified-since'] !== undefined && !request.body) {
      const headers = Object.entries(request.headers).filter(([name]) => !/^(if-|range$)/.test(name));
      const { target: asked, connection, client, lines, sentHeaders, variables, noCompression } = request;
      const head = ownRequest({
        ...{ target: asked, connection, client, lines, sentHeaders, variables, noCompression },
        isPrivate: request.isPrivate,
        finalHeaders: request.finalHeaders,
        method: 'HEAD',
        headers: Object.fromEntries(headers),
        onLeave: (listener) => request.onLeave(listener),
      });
      await this.#answer({ ...visit, request: head }, route).then(dropBody, () => {});
      sent = this.#sent.recall(request, reply.headers);
    }
    if (needsTag && sent?.etag !== undefined) reply.headers.etag = sent.etag;
    if (sent?.varies ?? encoder.mayHaveVaried(request, target.path, reply)) encoder.addVary(reply);
  }

  async #fetch(
    { request, target, scope: { config, encoder }, replacer }: Visit,
    route: Route,
  ): Promise<Reply> {
    const settings = route.settingsUnder(config);
    const headers = upstreamHeaders(request, settings, this.#isTrusted(peerAddress(request)));
    if (request.noCompression || (encoder.isOn && settings.acceptEncoding === 'strip'))
      headers['accept-encoding'] = 'identity';
    restoreTags(headers);
    // Parts cannot be filtered, and several of them hide their type.
    if (replacer && (request.method !== 'GET' || request.body || headers.range?.includes(',')))
      delete headers.range;
    const reply = await forward(request, target, headers, route, config);
    if (reply.status !== 206) return reply;
    // Nor can they be decoded.
    const mustDecode =
      forbidsCoding(request, config) &&
      reply.headers['content-encoding'] !== undefined &&
      request.method === 'GET' &&
      !request.body;
    if (!mustDecode && !replacer?.takes(reply.headers['content-type'] ?? '')) return reply;
    dropBody(reply);
    delete headers.range;
    return forward(request, target, headers, route, config);
  }
}

/** On an exempt path, an upstream that compresses unasked must not get its way. */
function forbidsCoding({ noCompression }: Request, { inflate }: Config): boolean {
  return noCompression !== undefined && inflate.responses !== 'never';
}

/** Inflates, filters and encodes an upstream's body. */
async function transform({ request, target, scope, replacer }: Visit, fetched: Reply): Promise<Reply> {
  const { config, encoder } = scope;
  const isFiltered =
    ![101, 204, 304].includes(fetched.status) && replacer?.takes(fetched.headers['content-type'] ?? '');
  const mode = isFiltered || forbidsCoding(request, config) ? 'forced' : config.inflate.responses;
  const isInflated = fetched.headers['content-encoding'] !== undefined && mode !== 'never';
  const reply = isInflated ? await inflateResponse(request, fetched, config, mode) : fetched;
  if (isFiltered && replacer && reply.source === 'upstream') await replaceBody(reply, replacer);
  return encoder.encode(request, target.path, reply);
}
