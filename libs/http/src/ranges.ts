import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import parseRange from 'range-parser';
import { parseHttpDate } from './dates.ts';
import { bodyLength, isFileBody, type Body, type Reply, type ReplyHeaders, type Span } from './reply.ts';
import type { Request } from './request.ts';
import { matchesStrongly } from './validators/compare.ts';
import { replaceWithError } from './validators/preconditions.ts';

/** Cuts a whole 200 down to the ranges asked for. Positions count the bytes as encoded (RFC 9110 §14.1.2). */
export function applyRanges(
  request: Request,
  reply: Reply,
  isDateReliable: boolean,
  maxRanges: number,
  validators = reply.headers,
): Reply {
  const { range, 'if-range': ifRange } = request.headers;
  const { headers, body } = reply;
  if (
    range === undefined ||
    request.method !== 'GET' ||
    reply.status !== 200 ||
    body === undefined ||
    body instanceof Readable
  )
    return reply;
  if (ifRange !== undefined && !matchesIfRange(ifRange, validators, isDateReliable)) return reply;

  const size = bodyLength(body);
  const spans = parseSpans(range, size, maxRanges);
  if (spans === undefined) return reply;
  const [first] = spans;
  if (first === undefined) return replaceWithError(reply, 416, { 'content-range': `bytes */${size}` });

  const contentRange = ({ offset, length }: Span): string => `bytes ${offset}-${offset + length - 1}/${size}`;
  if (spans.length === 1) {
    headers['content-range'] = contentRange(first);
    reply.body = cut(body, spans);
  } else {
    const boundary = randomBytes(12).toString('hex');
    const partHead = (span: Span): Buffer =>
      Buffer.from(
        `\r\n--${boundary}\r\nContent-Type: ${headers['content-type']}\r\nContent-Range: ${contentRange(span)}\r\n\r\n`,
      );
    reply.body = cut(body, [
      ...spans.flatMap((span) => [partHead(span), span]),
      Buffer.from(`\r\n--${boundary}--\r\n`),
    ]);
    headers['content-type'] = `multipart/byteranges; boundary=${boundary}`;
  }
  headers['content-length'] = String(bodyLength(reply.body));
  reply.status = 206;
  return reply;
}

function matchesIfRange(ifRange: string, headers: ReplyHeaders, isDateReliable: boolean): boolean {
  if (ifRange.includes('"')) return matchesStrongly(ifRange, headers.etag);
  // All variants share one `Last-Modified`, so a date cannot identify the variant that the client has part of.
  if (!isDateReliable || headers['content-encoding'] !== undefined) return false;
  return parseHttpDate(ifRange) === parseHttpDate(headers['last-modified']);
}

/** Empty when no range can be satisfied; undefined when the header is to be ignored. */
function parseSpans(field: string, size: number, maxRanges: number): Span[] | undefined {
  if (size === 0 || !/^bytes=/i.test(field)) return undefined;
  const specs = field
    .slice('bytes='.length)
    .split(',')
    .map((spec) => spec.trim())
    .filter(Boolean);
  if (specs.length > maxRanges) return undefined;
  // range-parser calls a suffix longer than the body unsatisfiable; RFC 9110 §14.1.2 means the whole body.
  const clamped = specs.map((spec) => (/^-\d+$/.test(spec) && -Number(spec) > size ? '0-' : spec));
  const ranges = parseRange(size, `bytes=${clamped.join(',')}`, { combine: true });
  if (ranges === -2) return undefined;
  return ranges === -1 ? [] : ranges.map(({ start, end }) => ({ offset: start, length: end - start + 1 }));
}

function cut(whole: Body, parts: readonly (Span | Buffer)[]): Body {
  if (isFileBody(whole)) {
    const start = (whole.parts[0] as Span).offset;
    const moved = parts.map((part) =>
      Buffer.isBuffer(part) ? part : { ...part, offset: start + part.offset },
    );
    return { file: whole.file, parts: moved };
  }
  const pieces = parts.map((part) =>
    Buffer.isBuffer(part) ? part : whole.subarray(part.offset, part.offset + part.length),
  );
  return pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces);
}
