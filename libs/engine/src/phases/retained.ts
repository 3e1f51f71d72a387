// `retain`: immutable files and responses are served from the cache once a deploy has removed them.
import { isPageType } from '@bellows/dictionary';
import { dropBody, hasToken, isRead, type Reply } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import {
  fileKey,
  responseKey,
  retainedReply,
  type FileRecord,
  type ResponseRecord,
  type RetainedLookup,
} from '@bellows/retention';
import type { FileCopy } from '@bellows/static';
import { locationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { RequestPhase, ResponsePhase } from '../pipeline.ts';
import { checkAccess } from './access.ts';
import { RoutedExchange } from './routed-exchange.ts';

/** Looks for a missing immutable file in the cache. It comes before any rewrite, fallback or upstream can answer for it. */
export const retainedFile: RequestPhase = ({ services, hasFiles, config }) => {
  const lookup = services.retention?.lookup;
  if (!lookup || !hasFiles) return undefined;
  return (context) => {
    const { request, location, mapped, found, resource, script, notAFile } = context;
    if (!mapped || script || notAFile !== undefined || !isRead(request) || !location.retains(mapped.path))
      return undefined;
    if (!found) return findCopy(context, mapped.root + mapped.path, lookup);
    // A file that is new to this worker may be newer than the background's last scan.
    if (found.kind === 'file' && !found.record)
      services.background.enqueueRetain({ site: config.site, url: resource.path });
    return undefined;
  };
};

async function findCopy(context: RequestContext, file: string, lookup: RetainedLookup): Promise<void> {
  const copy = await copyFor(context, lookup);
  if (!copy) return void (context.isMissingAsset = true);
  // The file's folder may be gone too, and then the rules were chosen for only a part of its path.
  const resource = { ...context.resource, file };
  Object.assign(context, { resource, pathInfo: '', route: undefined, conditions: undefined });
  context.location = locationOf(context, resource);
  context.found = { kind: 'retained', copy };
  await checkAccess(context);
}

async function copyFor(context: RequestContext, lookup: RetainedLookup): Promise<FileCopy | undefined> {
  const { site, location, resource, isProtected } = context;
  const retained = await lookup.find<FileRecord>(
    fileKey(site.config.site, resource.path),
    location.config.retain,
  );
  if (!retained || (retained.record.isGuarded && !isProtected)) return undefined;
  return { ...retained.record, bytes: retained.body };
}

function markRetained(context: RequestContext): void {
  context.isRetained = true;
  context.site.services.telemetry.metrics.retained.of().value++;
}

export function serveCopy(context: RequestContext, path: string, copy: FileCopy): Promise<Reply> {
  const { request, location, replacer } = context;
  markRetained(context);
  return location.copies.serve(request, path, copy, replacer);
}

/** Records an upstream's immutable responses, and sends them in place of its 404. */
export const retainedResponse: ResponsePhase = ({ services: { retention }, router }) => {
  if (!retention || !router) return undefined;
  return (context, reply) => {
    const { request, route, location } = context;
    const { retain, compression } = location.config;
    if (retain === 0 || !route || reply.source !== 'upstream' || !isRead(request) || request.body)
      return undefined;
    if (reply.status === 404) return replaceNotFound(context, route, reply, retention.lookup);
    if (reply.status === 200 && request.method === 'GET' && isImmutable(context, reply))
      retention.recorder.record(new RoutedExchange(context, route), reply, retain, compression.largeSize);
    return undefined;
  };
};

function isImmutable({ location, resource }: RequestContext, { headers }: Reply): boolean {
  if (headers['content-encoding'] !== undefined && location.config.inflate.responses === 'never')
    return false;
  // A page at an asset's path is the upstream's own fallback.
  return (
    hasToken(headers['cache-control'], 'immutable') ||
    (location.retains(resource.path) && !isPageType(headers['content-type']))
  );
}

async function replaceNotFound(
  context: RequestContext,
  route: Route,
  notFound: Reply,
  lookup: RetainedLookup,
): Promise<Reply | undefined> {
  const { request, location, resource } = context;
  const exchange = new RoutedExchange(context, route);
  const response = await lookup.find<ResponseRecord>(responseKey(exchange), location.config.retain);
  if (response) {
    dropBody(notFound);
    markRetained(context);
    return retainedReply(exchange, response);
  }
  // `bellows warm` may have seen the application's files.
  const copy =
    location.retains(resource.path) && !context.isMissingAsset ? await copyFor(context, lookup) : undefined;
  if (!copy) return undefined;
  dropBody(notFound);
  context.isForwarded = false;
  request.headers = request.sentHeaders ?? request.headers;
  return serveCopy(context, resource.path, copy);
}
