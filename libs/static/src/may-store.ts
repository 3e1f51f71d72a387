import type { Config } from '@bellows/config';
import { isShareable, type ReplyHeaders, type ShareableRequest } from '@bellows/http';

/** `isShareable` for a file, before there is a reply. */
export function isShareableFile(
  request: ShareableRequest,
  type: string,
  cacheControl: string | undefined,
): boolean {
  const headers: ReplyHeaders = { 'content-type': type };
  if (cacheControl !== undefined) headers['cache-control'] = cacheControl;
  return isShareable(request, { status: 200, headers, body: undefined, source: 'file', outcome: 'none' });
}

/** Whether a file's variants may go to disk, to Redis and into jobs. */
export function mayStoreFile(
  config: Config,
  request: ShareableRequest,
  type: string,
  cacheControl: string | undefined,
): boolean {
  return config.static.storePrivate || isShareableFile(request, type, cacheControl);
}
