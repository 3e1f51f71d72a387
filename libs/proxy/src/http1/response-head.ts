// Parses a response's head, and determines the body's framing (RFC 9112 §4 to §6). Malformed syntax is tolerated only
// where it cannot change the framing.
import { layoutOf, membersOf, type ResponseHead } from '@bellows/http';

const STATUS_LINE = /^HTTP\/1\.(\d) +(\d{3})(?:[ \t](.*))?$/s;
const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const FRAMING_FIELD = /^(content-length|transfer-encoding)$/i;
const CONTROL = /[^\t -~\x80-\xff]/g;
/** A line that needs no cleaning, as nearly all are. */
const PLAIN_LINE = /^[\w!#$%&'*+.^`|~-]+: [!-~](?:[ -~]*[!-~])?$/;

export interface Head extends ResponseHead {
  readonly framing: NonNullable<ResponseHead['framing']>;
  /** Whether another request may follow on the connection. */
  readonly isPersistent: boolean;
  /** The upstream's `Keep-Alive` timeout, in seconds. */
  readonly keepAlive: number | undefined;
}

export interface StatusLine {
  readonly isHttp10: boolean;
  readonly status: number;
  readonly reason: string;
}

export function parseStatusLine(line: string): StatusLine {
  const [, minor, code, reason = ''] = STATUS_LINE.exec(line) ?? [];
  if (code === undefined) throw new Error('the response does not start with an HTTP/1 status line');
  const status = Number(code);
  // RFC 9110 §15. No other status could be sent to an HTTP/2 client.
  if (status < 100 || status > 599) throw new Error(`the status ${code} is outside 100 to 599`);
  return { isHttp10: minor === '0', status, reason: cleanValue(reason) };
}

/** Whether the line neither starts with a field's name nor continues a field. */
export function isStrayLine(line: string): boolean {
  return !isBlank(line, 0) && !FIELD_NAME.test(trimBlanks(line.slice(0, Math.max(0, line.indexOf(':')))));
}

/** Adds one line of a head or of trailers to `lines`. */
export function addFieldLine(lines: string[], line: string): void {
  const colon = line.indexOf(':');
  if (PLAIN_LINE.test(line)) return void lines.push(line.slice(0, colon), line.slice(colon + 2));
  if (isBlank(line, 0)) {
    // RFC 9112 §5.2: a folded line continues the one before.
    const name = lines.at(-2);
    if (name === undefined || FRAMING_FIELD.test(name)) throw new Error('a folded line is not allowed here');
    lines.push(trimBlanks(`${lines.pop()} ${cleanValue(line)}`));
    return;
  }
  // RFC 9112 §5.1: a proxy removes white space before the colon.
  const name = trimBlanks(line.slice(0, Math.max(0, colon)));
  if (!FIELD_NAME.test(name)) throw new Error('a header line has no valid name');
  const value = line.slice(colon + 1);
  if (FRAMING_FIELD.test(name) && (name.length < colon || value.search(CONTROL) !== -1))
    throw new Error(`the ${name} line is malformed`);
  lines.push(name, cleanValue(value));
}

/** RFC 9110 §5.5. Node sends no control character, so each becomes a space. */
function cleanValue(value: string): string {
  if (value.search(CONTROL) === -1) return trimBlanks(value);
  if (/[\0\r]/.test(value)) throw new Error('a header holds a NUL or a carriage return');
  return trimBlanks(value.replace(CONTROL, ' '));
}

const isBlank = (text: string, at: number): boolean => text[at] === ' ' || text[at] === '\t';

/** `trim` would also remove the byte A0, which ends many UTF-8 characters. */
function trimBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text, start)) start++;
  while (end > start && isBlank(text, end - 1)) end--;
  return text.slice(start, end);
}

/** The head's `lines` hold `Content-Length` once at most. */
export function completeHead({ isHttp10, status, reason }: StatusLine, all: string[], method: string): Head {
  const { keys } = layoutOf(all);
  const lines: string[] = [];
  let [connection, keepAlive] = ['', ''];
  let length: number | undefined;
  let codings: string | undefined;
  for (let at = 0; at < all.length; at += 2) {
    const [name, value] = [all[at] as string, all[at + 1] as string];
    const key = keys[at / 2];
    if (key === 'content-length') {
      const isFirst = length === undefined;
      length = agreedLength(value, length);
      if (isFirst) lines.push(name, String(length));
      continue;
    }
    if (key === 'transfer-encoding') codings = codings === undefined ? value : `${codings}, ${value}`;
    else if (key === 'connection') connection = connection ? `${connection},${value}` : value;
    else if (key === 'keep-alive') keepAlive = value;
    lines.push(name, value);
  }

  const hasNoBody =
    method === 'HEAD' || status < (method === 'CONNECT' ? 300 : 200) || status === 204 || status === 304;
  const framing = hasNoBody ? 0 : framingOf(length, codings, isHttp10);
  const options = connection === 'keep-alive' ? [connection] : membersOf(connection);
  // A 204 that declares a body may send one, which the next request would read as its response.
  const isDoubtful = status === 204 && (Boolean(length) || codings !== undefined);
  const wantsMore = !options.includes('close') && (!isHttp10 || options.includes('keep-alive'));
  const seconds = keepAlive ? /\btimeout *= *(\d+)/i.exec(keepAlive)?.[1] : undefined;
  return {
    status,
    reason,
    lines,
    framing,
    isPersistent: wantsMore && framing !== 'close' && !isDoubtful,
    keepAlive: seconds === undefined ? undefined : Number(seconds),
  };
}

/** RFC 9110 §8.6: one length may be repeated. */
function agreedLength(value: string, earlier: number | undefined): number {
  if (earlier === undefined && /^\d{1,15}$/.test(value)) return Number(value);
  let length = earlier;
  for (const member of value.split(',').map(trimBlanks)) {
    if (!/^\d+$/.test(member) || !Number.isSafeInteger(Number(member)))
      throw new Error('Content-Length is not a number');
    if (Number(member) !== (length ??= Number(member)))
      throw new Error('the response has two different lengths');
  }
  return length as number;
}

function framingOf(
  length: number | undefined,
  codings: string | undefined,
  isHttp10: boolean,
): Head['framing'] {
  if (codings === undefined) return length ?? 'close';
  if (length !== undefined) throw new Error('the response has both Content-Length and Transfer-Encoding');
  if (isHttp10) throw new Error('an HTTP/1.0 response has Transfer-Encoding');
  if (!/^chunked$/i.test(codings)) throw new Error('the response has a transfer coding other than chunked');
  return 'chunked';
}
