import { addDigests } from '@bellows/http/digests';
import { addVary, hasToken, type Reply } from '@bellows/http/reply';
import { applyExpiry } from '@bellows/rules/expiry';
import { addCacheStatus } from './cache-status.ts';
import { andThen, factsOf, type Answer, type Visit } from './visit.ts';

function applyRules(visit: Visit, reply: Reply, isOwnError: boolean): void {
  const { scope } = visit;
  const { headers } = reply;
  const facts = Object.assign(factsOf(visit), { reply });
  const isCompressible = hasToken(headers.vary, 'accept-encoding');
  visit.replacer?.editResponse(headers, facts, isOwnError);
  scope.editResponse(headers, facts, isOwnError);
  reply.repeats = true;
  // After the rules, since a cache that is not told would mix the variants up.
  if (isCompressible) addVary(headers, 'Accept-Encoding');
  if (isCompressible && scope.vary.ifCompressible) addVary(headers, scope.vary.ifCompressible);
}

/** The last changes to any reply. `isOwnError` is for Bellows' own errors and redirects. */
export function finishResponse(visit: Visit, reply: Reply, isOwnError: boolean): Answer {
  const { request, scope, target, loginInfo } = visit;
  const { server, compression, digest, static: files } = scope.config;
  const { headers } = reply;
  if (server === '') delete headers.server;
  else if (server !== undefined) headers.server = server;
  if (loginInfo !== undefined) headers['authentication-info'] = loginInfo;
  if (scope.hasExpiry) applyExpiry(scope.config, reply);
  if (request.isPrivate && reply.source === 'file' && headers['cache-control']?.startsWith('public'))
    headers['cache-control'] = headers['cache-control'].replace('public', 'private');
  if (scope.isConditional) applyRules(visit, reply, isOwnError);
  if (scope.vary.always) addVary(headers, scope.vary.always);

  const answer = scope.dictionaries?.apply(request, target, reply) ?? reply;
  if (!compression.cacheStatus && digest.sha256 === 'off' && digest.md5 === 'off') return answer;
  return andThen(answer, (final) => {
    if (compression.cacheStatus) addCacheStatus(final);
    return addDigests(request, final, digest, files.hashLimit);
  });
}
