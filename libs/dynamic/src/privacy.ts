import { hasToken, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';

/** Whether a shared cache could hold this response. Stricter than RFC 9111 where a cookie may have shaped it. */
export function isPublic(
  { method, headers: asked, isPrivate }: Request,
  { status, headers }: Reply,
): boolean {
  const control = headers['cache-control'];
  if (
    isPrivate ||
    method !== 'GET' ||
    status !== 200 ||
    headers['set-cookie'] !== undefined ||
    asked.authorization !== undefined
  )
    return false;
  if (
    hasToken(control, 'private') ||
    hasToken(control, 'no-store') ||
    hasToken(asked['cache-control'], 'no-store')
  )
    return false;
  if (hasToken(headers.vary, '*')) return false;
  if (asked.cookie === undefined) return true;
  return !hasToken(headers.vary, 'cookie') && (hasToken(control, 'public') || hasToken(control, 's-maxage'));
}
