import { Refusal, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { factsOf, type Visit } from './visit.ts';

async function* upTo(limit: number, body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of body) {
    if ((size += chunk.length) > limit) throw new Refusal(413, 'the body is over the size limit');
    yield chunk;
  }
}

function limitBody(request: Request, limit: number): Reply | undefined {
  if (!request.body || Buffer.isBuffer(request.body) || limit === Infinity) return undefined;
  if (Number(request.headers['content-length']) > limit) return statusReply(413);
  request.body = upTo(limit, request.body);
  return undefined;
}

/** Applies the rules to a request that has been let in. Returns a reply if that settles it. */
export function prepareRequest(visit: Visit): Reply | undefined {
  const { request, scope, target } = visit;
  if (scope.isConditional) {
    const facts = factsOf(visit);
    const headers = { ...request.headers };
    visit.replacer = scope.replacerFor(facts.variables);
    // Before the rules can take them away.
    if (visit.route && headers.authorization !== undefined) request.isPrivate = true;
    request.variables = facts.variables;
    request.sentHeaders = request.headers;
    request.headers = headers;
    scope.editRequest(headers, facts);
    visit.replacer?.editRequest(headers, facts);
    if (scope.editsPrivacy || scope.editsValidators)
      request.finalHeaders = (reply) => {
        const draft = { ...reply, headers: { ...reply.headers } };
        scope.editResponse(draft.headers, { ...facts, reply: draft });
        return draft.headers;
      };
  }
  return limitBody(request, scope.config.limits.body) ?? scope.redirect(target);
}
