import { toLines, type FieldLines } from './fields.ts';
import type { ReplyHeaders } from './reply.ts';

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
