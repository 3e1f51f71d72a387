// The stages of a request, in order:
//
//   limits, path → site and rules → variables → access → request headers
//   → source: a file, filtered and in its best form
//           | request inflate → upstream → X-Sendfile, or inflate → replace → encode
//   → error document → response headers → delta → digest
//
// The listener then sends and records the reply. A hit in memory passes through without awaiting anything.
import type { Config } from '@bellows/config/config';
import { configOf } from '@bellows/config/sites';
import { addVary, dropBody, Refusal, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { parseTarget } from '@bellows/http/target';
import { createSiteChooser } from '@bellows/rules/site-choice';
import { replyToError } from '@bellows/static/file-source';
import { checkAccess } from './access-stage.ts';
import { errorDocument } from './error-document.ts';
import { fromFile, options } from './file-stage.ts';
import type { Parts } from './parts.ts';
import { prepareRequest } from './request-stage.ts';
import { finishResponse } from './response-stage.ts';
import { ServedSite } from './served-site.ts';
import { andThen, type Answer, type Visit } from './visit.ts';

/** `onVisit` shows what the request was taken for. */
export type Pipeline = (request: Request, onVisit?: (visit: Visit) => void) => Answer;

function fromSource(visit: Visit): Answer {
  const { route, site } = visit;
  const early = prepareRequest(visit);
  if (early || !route || !site.upstreams) return early ?? fromFile(visit);
  return site.upstreams
    .answer(visit, route)
    .then((reply) => (reply.status === 404 ? orStandIn(visit, reply) : reply));
}

/** With `static.spa` or `static.fallback`, a page that the upstream does not know gets that file. An API's 404 stays. */
function orStandIn(visit: Visit, missing: Reply): Answer {
  const { request } = visit;
  const page = visit.site.standInFor(visit);
  if (!page) return missing;
  const varying = (reply: Reply): Reply => (addVary(reply.headers, 'Accept'), reply);
  if (!request.headers.accept?.includes('text/html')) return varying(missing);
  dropBody(missing);
  request.headers = request.sentHeaders ?? request.headers;
  request.finalHeaders = undefined;
  return andThen(respond(Object.assign(visit, page)), varying);
}

/** Everything up to a reply. */
function respond(visit: Visit): Answer {
  try {
    const answer =
      visit.reply ??
      (visit.site.hasGates
        ? checkAccess(visit).then((refusal) => refusal ?? fromSource(visit))
        : fromSource(visit));
    return answer instanceof Promise ? answer.catch(replyToError) : answer;
  } catch (error) {
    return replyToError(error);
  }
}

export async function createPipeline(config: Config, parts: Parts): Promise<Pipeline> {
  const top = await ServedSite.create(config, parts);
  const sites = await Promise.all(
    config.sites.map((site) => ServedSite.create(configOf(config, site), parts)),
  );
  const choose = createSiteChooser(config);

  return (request, onVisit) => {
    if (request.target.length > config.limits.url) return statusReply(414);
    if (request.target === '*' && request.method === 'OPTIONS') return options();
    const target = parseTarget(request.target);
    if ('problem' in target) return statusReply(400, {}, target.problem);
    // RFC 9112 §3.2.2: a host in the target overrules the header.
    if (target.host !== undefined) request.headers = { ...request.headers, host: target.host };

    const site = sites.length === 0 ? top : (sites[choose(request.headers.host, request.connection)] ?? top);
    let visit: Visit;
    try {
      visit = site.visit(request, target);
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      throw error;
    }
    onVisit?.(visit);

    return andThen(respond(visit), (reply: Reply) => {
      const isOwnError = reply.source === 'none' && reply.status >= 300;
      if (!isOwnError) return finishResponse(visit, reply, false);
      return andThen(errorDocument(visit, reply, respond), (page) => finishResponse(visit, page, true));
    });
  };
}
