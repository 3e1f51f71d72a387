import { constantTimeEqual } from '@bellows/auth';
import type { Config } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1|\[::1\])(:\d+)?$/i;

/** Throws unless this request may use the admin API. */
export function checkApiAccess({ method, headers }: Request, { host, token }: Config['admin']): void {
  if (token !== undefined) {
    const given = /^Bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (!constantTimeEqual(given, token))
      throw new HttpError(401, 'send admin.token as a Bearer token', { 'www-authenticate': 'Bearer' });
  } else if (!LOOPBACK.test(host)) {
    throw new HttpError(403, 'the admin port is not on loopback, so its API needs admin.token to be set');
  } else if (!LOOPBACK.test(headers.host ?? 'localhost') || headers['x-forwarded-for'] !== undefined) {
    // Guards against DNS rebinding: a page whose name resolves to 127.0.0.1 is same-origin to the browser.
    throw new HttpError(403, 'with a Host other than localhost, the API needs admin.token to be set');
  }
  const site = headers['sec-fetch-site'];
  const isForeign =
    site === undefined
      ? headers.origin !== undefined && headers.origin.replace(/^https?:\/\//, '') !== headers.host
      : site !== 'same-origin' && site !== 'none';
  if (isForeign) throw new HttpError(403, `a cross-origin page cannot send this ${method}`);
}
