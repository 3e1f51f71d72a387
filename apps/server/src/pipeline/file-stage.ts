import { addVary, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { formatTarget, type Target } from '@bellows/http/target';
import { replyToError, type Found } from '@bellows/static/file-source';
import type { Scope } from './scope.ts';

const ALLOW = 'GET, HEAD, OPTIONS';
const HAS_EXTENSION = /\.[^/]+$/;

const isRead = ({ method }: Request): boolean => method === 'GET' || method === 'HEAD';

export function options(): Reply {
  return { status: 204, headers: { allow: ALLOW }, body: undefined, source: 'none', outcome: 'none' };
}

/** With `hasFallback`, only something that can be served counts: all else is the upstream's. */
export function findFile(
  request: Request,
  target: Target,
  { files }: Scope,
  hasFallback: boolean,
): Found | Reply | undefined {
  if (!files || !isRead(request) || target.hasEscapedSlash || (hasFallback && request.upgrade))
    return undefined;
  try {
    const found = files.find(request, target.path);
    return hasFallback && found?.kind === 'folder' && !files.find(request, `${target.path}/`)
      ? undefined
      : found;
  } catch (error) {
    return replyToError(error);
  }
}

export function fromFile(
  request: Request,
  target: Target,
  scope: Scope,
  found: Found | Reply | undefined,
): Reply | Promise<Reply> {
  if (target.hasEscapedSlash) return statusReply(400, {}, 'the path holds an escaped slash');
  if (!scope.files) return statusReply(404);
  if (!isRead(request)) return request.method === 'OPTIONS' ? options() : statusReply(405, { allow: ALLOW });
  if (!found) return scope.config.static.spa ? appPage(request, target, scope) : statusReply(404);
  if ('status' in found) return found;
  if (found.kind === 'file') return scope.files.serve(request, found);
  return statusReply(301, { location: formatTarget({ path: `${target.path}/`, query: target.query }) });
}

/** A missing script or image stays a 404: a page in its place would only hide the fault. */
async function appPage(request: Request, { path }: Target, { files }: Scope): Promise<Reply> {
  const looksLikeFile = HAS_EXTENSION.test(path);
  const wantsPage = !path.includes('/.') && (!looksLikeFile || request.headers.accept?.includes('text/html'));
  const index = wantsPage ? files?.find(request, '/') : undefined;
  const reply = files && index?.kind === 'file' ? await files.serve(request, index) : statusReply(404);
  if (looksLikeFile) addVary(reply.headers, 'Accept');
  return reply;
}
