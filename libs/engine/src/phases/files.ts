import { isPageType } from '@bellows/dictionary';
import { HttpError, isRead, notFound, type MaybePromise, type Reply } from '@bellows/http';
import { wildcardSource } from '@bellows/rules';
import { listFolder, type DocumentRoot } from '@bellows/static';
import { locationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { cleanUrlRedirectOf } from '../routing/clean-urls.ts';
import { hasExtension, slashRedirectOf } from '../routing/file-lookup.ts';
import type { RequestPhase } from '../pipeline.ts';
import { serveCopy } from './retained.ts';

const ALLOW = 'GET, HEAD, OPTIONS';
/** In Apache, such a type has the file run. */
const HANDLER_TYPE = /^application\/x-httpd-|-script$/;

export function optionsReply(): Reply {
  return { status: 204, headers: { allow: ALLOW }, body: undefined, source: 'none', outcome: 'none' };
}

/** Serves the file or the folder that the route phase found. */
export const files: RequestPhase = ({ hasFiles }) => (hasFiles ? serveFile : undefined);

function serveFile(context: RequestContext): MaybePromise<Reply> {
  const { request, target, location, mapped, requested, found, files: source, replacer } = context;
  if (found?.kind === 'unreadable') throw found.error;
  if (!mapped) throw notFound(request, 'No root, alias, route or upstream covers this path.');
  if (context.notAFile !== undefined) throw new HttpError(400, context.notAFile);
  const moved = slashRedirectOf(context, target.query) ?? cleanUrlRedirectOf(context);
  if (moved) return moved;
  if (request.method === 'OPTIONS') return optionsReply();
  // The error document for 404 may be a script, as a site's front controller.
  const needsFile = request.method === 'POST' && context.site.hasSubrequests;
  if (needsFile && location.filesIn(mapped.root).root.resolve(mapped.path) === undefined)
    throw new HttpError(404);
  if (!isRead(request)) throw new HttpError(405, undefined, { allow: ALLOW });
  if (location.config.static.spa && (requested !== undefined || !found) && hasExtension(target.path))
    context.variesByAccept = true;
  if (found?.kind === 'retained') return serveCopy(context, mapped.path, found.copy);
  if (!found || !source)
    throw notFound(request, 'None of the paths that were tried is a file that may be served.');

  switch (found.kind) {
    case 'file': {
      const { forcedType: type } = context;
      if (context.isMissingAsset && isPageType(source.policy.typeOf(found.path)))
        throw notFound(request, 'A page never stands in for a missing immutable file.');
      if (HANDLER_TYPE.test(type ?? '')) throw new HttpError(403, 'the source of a script is not sent');
      if (!replacer && type === undefined) return source.serve(request, found);
      const filtered = location.filesIn(mapped.root, replacer, type === undefined ? undefined : { type });
      const again = filtered.find(request, found.path);
      if (again?.kind !== 'file') throw new HttpError(404);
      return filtered.serve(request, again);
    }
    case 'folder':
      return serveFolder(context, source.root, mapped.path);
    case 'script':
      throw new HttpError(403, 'the source of a script is not sent');
  }
}

function serveFolder(context: RequestContext, root: DocumentRoot, path: string): MaybePromise<Reply> {
  const { request, location, resource, requested } = context;
  const { listing } = location.config.static;
  if (requested) throw notFound(request, `${resource.path} is a folder, so it cannot stand in for a file.`);
  if (!resource.path.endsWith('/'))
    throw notFound(request, 'It is a folder, and static.slashRedirect is off.');
  if (listing !== 'on')
    request.trace?.('error', `The folder has no index file, and static.listing is ${listing}.`);
  if (listing !== 'on') throw new HttpError(listing === 'forbidden' ? 403 : 404);
  return listFolder(root, path, resource.path, listingFilter(context)).then((page) =>
    location.encoder.encode(request, resource.path, page),
  );
}

/** A listing leaves out scripts, hidden names, and names that stricter access rules cover. */
function listingFilter(context: RequestContext): (name: string) => boolean {
  const { location, resource } = context;
  const unlisted = location.config.static.unlisted.map((glob) => new RegExp(`^${wildcardSource(glob)}/?$`));
  return (name) => {
    if (unlisted.some((pattern) => pattern.test(name))) return false;
    try {
      const { access, filter, isScript } = locationOf(context, {
        method: 'GET',
        path: resource.path + name,
        file: `${resource.file}${name}`,
      });
      if (filter?.hides(resource.path + name)) return false;
      return (!access || access.signature === location.access?.signature) && !isScript(name);
    } catch {
      return false;
    }
  };
}
