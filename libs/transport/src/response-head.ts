// Passes a reply's head to Node so that header values are sent byte for byte.
import { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';
import { toLines, type FieldLines, type Reply, type ReplyHeaders } from '@bellows/http';

export type NodeResponse = ServerResponse | Http2ServerResponse;

/** `node:http2` throws on a second line of these. */
const ONE_LINE_IN_HTTP2 =
  /^(access-control-(allow-credentials|max-age|request-method)|age|(proxy-)?authorization|content-(encoding|language|length|location|md5|range|type)|date|dnt|etag|expires|from|host|if-(match|modified-since|none-match|range|unmodified-since)|last-modified|location|max-forwards|range|referer|retry-after|tk|upgrade-insecure-requests|user-agent|x-content-type-options)$/;

/** Groups the lines by name. A field with several lines becomes an array. */
export function groupLines(headers: ReplyHeaders, received?: FieldLines): Record<string, string | string[]> {
  const grouped = Object.create(null) as Record<string, string | string[]>;
  const lines = toLines(headers, received);
  for (let at = 0; at < lines.length; at += 2) {
    const [name, value] = [(lines[at] as string).toLowerCase(), lines[at + 1] as string];
    const earlier = grouped[name];
    if (earlier === undefined) grouped[name] = value;
    else if (Array.isArray(earlier)) earlier.push(value);
    else if (!ONE_LINE_IN_HTTP2.test(name)) grouped[name] = [earlier, value];
    // An empty member would leave a space at the end, and clients drop such a field.
    else if (earlier !== headers[name]) grouped[name] = [earlier, value].filter(Boolean).join(', ');
  }
  return grouped;
}

export function writeHead(response: NodeResponse, reply: Reply): void {
  const { status, headers, received } = reply;
  const hasLines = received !== undefined || reply.hasRepeatedFields;
  // Node throws on this header unless the body is sent in chunks.
  if (headers.trailer !== undefined && !mayHaveTrailers(response, reply)) delete headers.trailer;
  if (!(response instanceof ServerResponse)) {
    if (headers.upgrade !== undefined) delete headers.upgrade;
    return void response.writeHead(status, hasLines ? groupLines(headers, received?.lines) : headers);
  }

  const length = headers['content-length'];
  // Once Node has seen a length, it reads the bytes of `Content-Disposition` as UTF-8.
  if (length !== undefined && headers['content-disposition'] !== undefined) {
    delete headers['content-length'];
    headers['content-length'] = length;
  }
  if (headers.upgrade !== undefined)
    headers.connection = response.shouldKeepAlive ? 'upgrade' : 'upgrade, close';
  const reason = received?.status === status ? received.reason : undefined;
  response.writeHead(status, reason, hasLines ? toLines(headers, received?.lines) : headers);
}

function mayHaveTrailers({ req }: NodeResponse, { body, headers }: Reply): boolean {
  return body !== undefined && headers['content-length'] === undefined && req.httpVersion !== '1.0';
}
