// `static.cleanUrls`: the URLs that static site generators assume.
import { formatTarget, isRead, statusReply, type Reply } from '@bellows/http';
import { statFor, type Mapped, type Resource } from '@bellows/rules';
import { locationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';

const EXTENSION = '.html';
const NOT_FOUND_PAGE = '/404.html';

/** The file at this URL path, if there is one. */
function pageAt({ request, site }: RequestContext, path: string): [Mapped, Resource] | undefined {
  const mapped = site.locate(request, path);
  if (!mapped) return undefined;
  const file = mapped.root + mapped.path;
  if (statFor(request, site.stats, file)?.isFile()) return [mapped, { method: request.method, path, file }];
  request.trace?.('files', `${file}: missing`);
  return undefined;
}

/** Replaces `/about` by `/about.html`, unless it is a file itself. The rules for both then apply. */
export function findCleanUrl(context: RequestContext): void {
  const { request, site, resource, destination } = context;
  if (destination || resource.file === undefined || resource.path.endsWith('/')) return;
  if (statFor(request, site.stats, resource.file)?.isFile()) return;
  const page = pageAt(context, resource.path + EXTENSION);
  if (!page) return;
  context.requested = resource;
  [context.mapped, context.resource] = page;
  context.pathInfo = '';
  context.location = locationOf(context, context.resource);
}

/**
 * Sends `/about/` to `/about`, where the page's relative links work. The redirect is temporary, since a later deploy
 * may make `/about` a folder, which redirects the other way.
 */
export function cleanUrlRedirectOf(context: RequestContext): Reply | undefined {
  const { request, location, found, requested = context.resource, target } = context;
  const isMissing =
    found === undefined || (found.kind === 'folder' && location.config.static.listing !== 'on');
  if (!location.config.static.cleanUrls || !isMissing || !isRead(request)) return undefined;
  const path = /^(\/.+)\/$/s.exec(requested.path)?.[1];
  const [mapped, page] = (path === undefined ? undefined : pageAt(context, path + EXTENSION)) ?? [];
  if (path === undefined || !mapped || !page) return undefined;
  // The redirect must not reveal a page that the client may not see.
  const own = locationOf(context, page);
  const isVisible =
    own.access?.signature === location.access?.signature &&
    !own.filter?.hides(page.path) &&
    own.filesIn(mapped.root).find(request, mapped.path)?.kind === 'file';
  return isVisible ? statusReply(302, { location: formatTarget({ path, query: target.query }) }) : undefined;
}

/** The URL path of the site's own page for 404, if it has one. */
export function notFoundPageOf(context: RequestContext): string | undefined {
  return context.location.config.static.cleanUrls && pageAt(context, NOT_FOUND_PAGE)
    ? NOT_FOUND_PAGE
    : undefined;
}
