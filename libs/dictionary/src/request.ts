import type { ReplyHeaders, RequestHeaders } from '@bellows/http';

/** The hash, in hex, of the dictionary that the client holds. */
export function availableDictionary(headers: RequestHeaders): string | undefined {
  const [, encoded] = /^ *:([A-Za-z\d+/]{43})=?: *$/.exec(headers['available-dictionary'] ?? '') ?? [];
  return encoded && Buffer.from(encoded, 'base64').toString('hex');
}

/** RFC 9842 §9.3.3: a delta's size leaks information, so only a page that may read the response gets one. */
export function mayRead(request: RequestHeaders, reply: ReplyHeaders): boolean {
  const { 'sec-fetch-site': site, 'sec-fetch-mode': mode, origin } = request;
  if (site === undefined || site === 'same-origin' || mode === undefined) return true;
  if (mode === 'navigate' || mode === 'same-origin') return true;
  const allowed = reply['access-control-allow-origin'];
  return mode === 'cors' && origin !== undefined && (allowed === '*' || allowed === origin);
}

/** Whether the body is compressed against a dictionary already. */
export function isDelta(headers: ReplyHeaders): boolean {
  return headers['content-encoding'] === 'dcb' || headers['content-encoding'] === 'dcz';
}
