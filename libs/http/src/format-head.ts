// Serialises heads for HTTP/1.
import { STATUS_CODES } from 'node:http';
import { layoutOf } from './field-layout.ts';
import { toLines, type FieldLines } from './fields.ts';
import type { Reply } from './reply.ts';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const INVALID_IN_VALUE = /[^\t -~\x80-\xff]/;

/** The text of `toLines`, without the empty line. Undefined if a field is not valid. A parser has checked `received`. */
export function formatFields(
  headers: Readonly<Record<string, string>>,
  received: FieldLines = [],
): string | undefined {
  const { positions, prefixes, hasRepeats } = layoutOf(received);
  if (hasRepeats) return formatChecked(toLines(headers, received));
  let text = '';
  for (const name in headers) {
    const value = headers[name] as string;
    const at = positions.get(name)?.[0];
    const isAsReceived = at !== undefined && value === received[at + 1];
    // A value with several lines is among those that fail here.
    if (!isAsReceived && (INVALID_IN_VALUE.test(value) || !TOKEN.test(name)))
      return formatChecked(toLines(headers, received));
    text += (at === undefined ? `${name}: ` : prefixes[at / 2]) + value + '\r\n';
  }
  return text;
}

function formatChecked(lines: FieldLines): string | undefined {
  let text = '';
  for (let at = 0; at < lines.length; at += 2) {
    const [name, value] = [lines[at] as string, lines[at + 1] as string];
    if (!TOKEN.test(name) || INVALID_IN_VALUE.test(value)) return undefined;
    text += `${name}: ${value}\r\n`;
  }
  return text;
}

/**
 * A reply's HTTP/1.1 status line and field lines, without the empty line. Undefined if it is not valid, has no known
 * length, or has a field that changes how the connection is used.
 */
export function formatHead({ status, headers, received }: Reply): string | undefined {
  const isFramed = headers['content-length'] !== undefined || status === 204 || status === 304;
  const special = headers.connection ?? headers.upgrade ?? headers.trailer ?? headers['transfer-encoding'];
  if (!isFramed || status < 200 || special !== undefined) return undefined;
  const reason = received?.status === status ? received.reason : (STATUS_CODES[status] ?? 'unknown');
  const fields = formatFields(headers, received?.lines);
  return fields === undefined ? undefined : `HTTP/1.1 ${status} ${reason}\r\n${fields}`;
}
