import { isUtf8 } from 'node:buffer';
import { dirname, extname, join, relative, resolve } from 'node:path';
import { addVary, dropBody, hasToken, statusReply, type Reply } from '@bellows/http/reply';
import { isRead } from '@bellows/http/request';
import type { Target } from '@bellows/http/target';
import { replyToError } from '@bellows/static/file-source';
import { isWithin, pathWithin, realPath } from '@bellows/static/site';
import { log } from '@bellows/telemetry/log';
import type { Scope } from './scope.ts';
import type { Visit } from './visit.ts';

/** These described the body that was discarded. Every other header of the upstream's is kept. */
const OF_THE_BODY =
  /^(content-(length|encoding|range|md5|digest|type)|repr-digest|digest|etag|last-modified|accept-ranges|trailer|vary)$/;

const CODING_BY_EXTENSION = new Map([
  ['.gz', 'gzip'],
  ['.tgz', 'gzip'],
  ['.svgz', 'gzip'],
  ['.br', 'br'],
  ['.zst', 'zstd'],
]);
const ARCHIVE_TYPE = /gzip|zstd|brotli|compressed|octet-stream|download/i;

/** The upstream's `Content-Encoding`, if it describes the file. Output compression sets one for the discarded body. */
function codingOfFile(named: string, { headers }: Reply): string | undefined {
  const coding = CODING_BY_EXTENSION.get(extname(named).toLowerCase());
  const isLabelled = coding === headers['content-encoding']?.toLowerCase();
  return isLabelled && !ARCHIVE_TYPE.test(headers['content-type'] ?? 'octet-stream') ? coding : undefined;
}

/** Serves the file that an upstream named, in place of its body. */
export async function sendFile(
  { request, target, scope }: Visit,
  named: string,
  upstream: Reply,
): Promise<Reply> {
  dropBody(upstream);
  if (hasToken(upstream.headers['cache-control'], 'no-transform')) request.noCompression = 'no-transform';
  const coding = codingOfFile(named, upstream);
  if (coding !== undefined) request.noCompression = 'already-encoded';
  let reply: Reply;
  try {
    const place = locate(named, target, scope);
    if (!place) {
      log.once('sendfile', `X-Sendfile named ${named}, which is not a file within the allowed folders`);
      return statusReply(404);
    }
    // Conditions and ranges of any other method were the upstream's business.
    if (!isRead(request))
      request.headers = { 'accept-encoding': request.headers['accept-encoding'], host: request.headers.host };
    const files = scope.filesIn(place.folder, undefined, { type: upstream.headers['content-type'] });
    const found = files.find(request, place.path);
    if (found?.kind !== 'file' || found.path !== place.path) return statusReply(404);
    reply = await files.serve(request, found);
  } catch (error) {
    return replyToError(error);
  }
  if (reply.status >= 400) return reply;
  // The file's own lifetime is for requests that nobody had to authorise.
  reply.headers['cache-control'] = 'private, no-cache';
  if (upstream.headers.expires !== undefined) delete reply.headers['cache-control'];
  for (const [name, value] of Object.entries(upstream.headers))
    if (!OF_THE_BODY.test(name)) reply.headers[name] = value;
  if (coding !== undefined && reply.status !== 304) reply.headers['content-encoding'] = coding;
  if (upstream.headers.vary !== undefined) addVary(reply.headers, upstream.headers.vary);
  reply.received = upstream.received;
  return reply;
}

/** The allowed folder that really holds the file, and the file's path in it. */
function locate(
  named: string,
  { path }: Target,
  { config }: Scope,
): { folder: string; path: string } | undefined {
  const own = config.root === undefined ? undefined : dirname(join(config.root, `${path}x`));
  const allowed =
    config.sendfile.folders.length > 0 ? config.sendfile.folders : own === undefined ? [] : [own];
  const bytes = Buffer.from(named, 'latin1');
  // WSGI servers write a header's text in Latin-1.
  const name = isUtf8(bytes) ? bytes.toString() : named;
  for (const folder of allowed) {
    const [realFolder, real] = [realPath(folder), realPath(resolve(folder, name))];
    if (realFolder === undefined || real === undefined || !isWithin(realFolder, real)) continue;
    // The request's own folder may be a link out of the root, or a hidden one. The root's boundary decides that.
    const base = folder === own ? (config.root as string) : folder;
    return {
      folder: base,
      path: `/${relative(base, join(folder, pathWithin(realFolder, real)))}`,
    };
  }
  return undefined;
}
