import { addDigests } from '@bellows/http/digests';
import { addVary, hasToken, type Reply } from '@bellows/http/reply';
import { isShareable } from '@bellows/http/shareable';
import { applyExpiry } from '@bellows/rules/expiry';
import type { HeaderChange } from '@bellows/rules/headers';
import { addCacheStatus } from './cache-status.ts';
import { andThen, factsOf, type Answer, type Visit } from './visit.ts';

function applyRules(visit: Visit, reply: Reply, isOwnError: boolean, applied?: Set<HeaderChange>): void {
  const { scope } = visit;
  const { headers } = reply;
  if (scope.isConditional) {
    const facts = Object.assign(factsOf(visit), { reply });
    const isCompressible = hasToken(headers.vary, 'accept-encoding');
    visit.replacer?.editResponse(headers, facts, isOwnError);
    scope.editResponse(headers, facts, isOwnError, applied);
    reply.repeats = true;
    // After the rules, since a cache that is not told would mix the variants up.
    if (isCompressible) addVary(headers, 'Accept-Encoding');
    if (isCompressible && scope.vary.ifCompressible) addVary(headers, scope.vary.ifCompressible);
  }
  if (scope.vary.always) addVary(headers, scope.vary.always);
}

/** The `public` of `--immutable` is for files that anyone may have. An upstream that names a file speaks for itself. */
function withdrawPublic({ request, route, isProtected }: Visit, reply: Reply): void {
  const control = reply.headers['cache-control'];
  if (reply.source !== 'file' || !control?.startsWith('public')) return;
  if (isProtected || (!route && !isShareable(request, reply)))
    reply.headers['cache-control'] = control.replace('public', 'private');
}

/** The last changes to any reply. `isOwnError` is for Bellows' own errors and redirects. */
export function finishResponse(visit: Visit, reply: Reply, isOwnError: boolean): Answer {
  const { request, scope, target, logins, errorPage } = visit;
  const { server, compression, digest, static: files } = scope.config;
  const { headers } = reply;
  if (server === '') delete headers.server;
  else if (server !== undefined) headers.server = server;
  for (const identity of logins?.values() ?? [])
    if ('user' in identity && identity.info !== undefined) headers['authentication-info'] = identity.info;
  if (scope.hasExpiry) applyExpiry(scope.config, reply);
  withdrawPublic(visit, reply);
  // An error page also gets the headers of its own path. A change that covers both paths is made once.
  const applied = errorPage && new Set<HeaderChange>();
  applyRules(visit, reply, isOwnError, applied);
  if (errorPage) applyRules(errorPage, reply, false, applied);

  const answer = scope.dictionaries?.apply(request, target, reply) ?? reply;
  if (!compression.cacheStatus && digest.sha256 === 'off' && digest.md5 === 'off') return answer;
  return andThen(answer, (final) => {
    if (compression.cacheStatus) addCacheStatus(final);
    return addDigests(request, final, digest, files.hashLimit);
  });
}
