import { dirname, join, relative, resolve } from 'node:path';
import { codingOfName } from '@bellows/codec';
import {
  addVary,
  asText,
  dropBody,
  hasToken,
  HttpError,
  isRead,
  notFound,
  versionOf,
  type Reply,
} from '@bellows/http';
import { isSendfile } from '@bellows/proxy';
import type { Mapped } from '@bellows/rules';
import { isWithin, pathWithin, realPath } from '@bellows/static';
import type { RequestContext } from '../context.ts';
import type { LocationConfig } from '../location-config.ts';
import type { ResponsePhase } from '../pipeline.ts';
import { withoutEnd } from '../routing/path-info.ts';

/** These headers describe the discarded body. All other upstream headers are kept. */
const BODY_HEADERS =
  /^(content-(length|encoding|range|md5|digest|type)|repr-digest|digest|etag|last-modified|accept-ranges|trailer|vary)$/;

const OTHER_GZIP_NAME = /\.(tgz|svgz)$/i;
const ARCHIVE_TYPE = /gzip|zstd|brotli|compressed|octet-stream|download/i;

/** The upstream's `Content-Encoding`, if it describes the file. Output compression sets one for the discarded body. */
function codingOfFile(named: string, { headers }: Reply): string | undefined {
  const coding = OTHER_GZIP_NAME.test(named) ? 'gzip' : codingOfName(named);
  const isLabelled = coding === headers['content-encoding']?.toLowerCase();
  return isLabelled && !ARCHIVE_TYPE.test(headers['content-type'] ?? 'octet-stream') ? coding : undefined;
}

/** Serves the file that an upstream names in `X-Sendfile`, in place of its body. The header never reaches a client. */
export const sendfile: ResponsePhase = (site) => {
  if (!site.router) return undefined;
  return (context, reply) => {
    const named = reply.source === 'upstream' ? reply.headers['x-sendfile'] : undefined;
    if (named === undefined) return undefined;
    const isServed = context.location.config.sendfile.enabled && isSendfile(reply);
    delete reply.headers['x-sendfile'];
    return isServed ? sendNamedFile(context, named, reply) : undefined;
  };
};

async function sendNamedFile(
  { request, site, target, location, script, mapped, pathInfo }: RequestContext,
  named: string,
  upstream: Reply,
): Promise<Reply> {
  dropBody(upstream);
  if (hasToken(upstream.headers['cache-control'], 'no-transform')) request.noCompression = 'no-transform';
  const coding = codingOfFile(named, upstream);
  if (coding !== undefined) request.noCompression = 'already-encoded';
  const { root } = location.config;
  const own =
    script && mapped
      ? { ...mapped, path: withoutEnd(mapped.path, pathInfo) }
      : root === undefined
        ? undefined
        : { root, path: target.path };
  const file = locate(named, own, location);
  if (!file) {
    site.services.telemetry.log.warnThrottled(
      'sendfile',
      `X-Sendfile named ${named}, which is not a file within the allowed folders`,
    );
    throw notFound(request, `X-Sendfile named ${named}, which is not a file within sendfile.folders.`);
  }
  // The upstream has handled the conditions and ranges of any other method.
  if (!isRead(request))
    request.headers = { 'accept-encoding': request.headers['accept-encoding'], host: request.headers.host };
  const files = location.filesIn(file.folder, undefined, { type: upstream.headers['content-type'] });
  const found = files.find(request, file.path);
  if (found?.kind !== 'file' || found.path !== file.path) throw new HttpError(404);
  const reply = await files.serve(request, found);
  if (reply.status >= 400) return reply;
  // The file's own cache lifetime is only for requests that need no authorisation.
  reply.headers['cache-control'] = 'private, no-cache';
  if (upstream.headers.expires !== undefined) delete reply.headers['cache-control'];
  for (const [name, value] of Object.entries(upstream.headers))
    if (!BODY_HEADERS.test(name)) reply.headers[name] = value;
  if (coding !== undefined && reply.status !== 304) reply.headers['content-encoding'] = coding;
  if (upstream.headers.vary !== undefined) addVary(reply.headers, upstream.headers.vary);
  reply.received = upstream.received;

  // The upstream's own 304 names no file, so this ETag is remembered for it. A private file's ETag is its hash, so it
  // is not kept.
  const version = versionOf(upstream.headers);
  const sent = request.isPrivate ? { vary: reply.headers.vary ?? '' } : reply.headers;
  if (reply.status === 200 && version !== undefined) site.sentResponses.record(request, version, sent);
  return reply;
}

/** Returns the allowed folder that contains the file's real path, and the file's path within it. */
function locate(
  named: string,
  requested: Mapped | undefined,
  { config }: LocationConfig,
): { folder: string; path: string } | undefined {
  const own = requested && dirname(join(requested.root, `${requested.path}x`));
  const allowed =
    config.sendfile.folders.length > 0 ? config.sendfile.folders : own === undefined ? [] : [own];
  // WSGI servers write a header's text in Latin-1.
  const name = asText(named);
  for (const folder of allowed) {
    const [realFolder, real] = [realPath(folder), realPath(resolve(folder, name))];
    if (realFolder === undefined || real === undefined || !isWithin(realFolder, real)) continue;
    // The request's own folder may be hidden, or a symlink out of the root, so the root's checks are applied to it.
    const base = requested && folder === own ? requested.root : folder;
    return {
      folder: base,
      path: `/${relative(base, join(folder, pathWithin(realFolder, real)))}`,
    };
  }
  return undefined;
}
