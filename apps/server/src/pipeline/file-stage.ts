import { addVary, statusReply, type Reply } from '@bellows/http/reply';
import { isRead } from '@bellows/http/request';
import { formatTarget } from '@bellows/http/target';
import { wildcardSource } from '@bellows/rules/wildcards';
import { replyToError } from '@bellows/static/file-source';
import { listFolder } from '@bellows/static/listing';
import { isHidden } from '@bellows/static/site';
import { andThen, type Answer, type Visit } from './visit.ts';

const ALLOW = 'GET, HEAD, OPTIONS';
const HAS_EXTENSION = /\.[^/]+$/;

export function options(): Reply {
  return { status: 204, headers: { allow: ALLOW }, body: undefined, source: 'none', outcome: 'none' };
}

/** With `hasFallback`, only something that can be served counts: all else is the upstream's. */
export function findFile(visit: Visit, hasFallback: boolean): void {
  const { request, mapped, scope } = visit;
  visit.found = undefined;
  if (!mapped || !isRead(request)) return;
  const files = (visit.files = scope.filesIn(mapped.root));
  try {
    const found = files.find(request, mapped.path);
    const isBare =
      hasFallback &&
      found?.kind === 'folder' &&
      scope.config.static.listing !== 'on' &&
      files.find(request, `${mapped.path}/`.replace('//', '/'))?.kind !== 'file';
    visit.found = isBare ? undefined : found;
  } catch (error) {
    visit.found = replyToError(error);
  }
}

/** The path of the file that is served in the place of the one asked for, if there is such a file. */
export function standIn({ request, found, mapped, scope, place: { path } }: Visit): string | undefined {
  if (!mapped || !isRead(request)) return undefined;
  if (found && 'path' in found && found.path !== mapped.path)
    return found.path.length > mapped.path.length
      ? path + found.path.slice(mapped.path.length)
      : path.slice(0, found.path.length - mapped.path.length);
  if (found || isHidden(path)) return undefined;
  const { spa, fallback, index } = scope.config.static;
  // A missing script or image stays a 404: a page in its place would only hide the fault.
  const wantsPage = !HAS_EXTENSION.test(path) || request.headers.accept?.includes('text/html');
  return (
    fallback ??
    (spa && wantsPage
      ? `/${index.find((name) => scope.config.root !== undefined && scope.filesIn(scope.config.root).find(request, `/${name}`)) ?? ''}`
      : undefined)
  );
}

export function fromFile(visit: Visit): Answer {
  const { request, target, scope, mapped, asked, found } = visit;
  if (!mapped) return statusReply(404);
  if (!isRead(request)) return request.method === 'OPTIONS' ? options() : statusReply(405, { allow: ALLOW });
  const answer = fromFound(visit, mapped.root);
  const dependsOnAccept =
    scope.config.static.spa && (asked !== undefined || !found) && HAS_EXTENSION.test(target.path);
  return dependsOnAccept ? andThen(answer, (reply) => (addVary(reply.headers, 'Accept'), reply)) : answer;
}

function fromFound(visit: Visit, root: string): Answer {
  const { request, target, scope, found, files, replacer, place, asked } = visit;
  const { listing, slashRedirect } = scope.config.static;
  if (!found || !files) return statusReply(404);
  if ('status' in found) return found;
  if (found.kind === 'file') {
    if (!replacer) return files.serve(request, found);
    const filtered = scope.filesIn(root, replacer);
    const again = filtered.find(request, found.path);
    return again?.kind === 'file' ? filtered.serve(request, again) : statusReply(404);
  }
  if (found.kind === 'script') return statusReply(403, {}, 'the source of a script is not sent');
  if (asked) return statusReply(404);
  if (!place.path.endsWith('/'))
    return slashRedirect
      ? statusReply(301, { location: formatTarget({ path: `${place.path}/`, query: target.query }) })
      : statusReply(404);
  return listing === 'on' ? list(visit) : statusReply(listing === 'forbidden' ? 403 : 404);
}

async function list({ request, site, scope, place, files, mapped }: Visit): Promise<Reply> {
  const unlisted = scope.config.static.unlisted.map((glob) => new RegExp(`^${wildcardSource(glob)}/?$`));
  const isUnlisted = (name: string): boolean => unlisted.some((pattern) => pattern.test(name));
  // A name that others' rules close is not shown.
  const isShown = (name: string): boolean => {
    if (isUnlisted(name)) return false;
    try {
      const { gate, isScript } = site.scopeFor({
        method: 'GET',
        path: place.path + name,
        file: `${place.file}${name}`,
      });
      return (!gate || gate.signature === scope.gate?.signature) && !isScript(name);
    } catch {
      return false;
    }
  };
  if (!files || !mapped) return statusReply(404);
  return scope.encoder.encode(
    request,
    place.path,
    await listFolder(files.site, mapped.path, place.path, isShown),
  );
}
