// Decodes bodies that arrive encoded: an upstream's responses, and clients' requests.
import { Readable } from 'node:stream';
import { decode, negotiate, works } from '@bellows/codec';
import { CODINGS, type Coding, type Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import {
  addVary,
  bufferBody,
  BYTE_HEADERS,
  hasToken,
  HttpError,
  markChanged,
  type Reply,
  type Request,
} from '@bellows/http';
import type { Logger } from '@bellows/telemetry';

const DECODABLE = CODINGS.filter(works);
/** Each layer costs a decoder's window. */
const MAX_LAYERS = 2;
/** The ratio limit applies only above this size: smaller bodies are harmless, and can have high ratios legitimately. */
const RATIO_FROM = 1024 * 1024;

/** Parses `Content-Encoding`, outermost coding first. Returns undefined if any is unknown, or there are too many. */
function layersOf(field: string): Coding[] | undefined {
  const names = field
    .toLowerCase()
    .split(',')
    .map((name) => name.trim().replace(/^x-gzip$/, 'gzip'));
  const layers = names.filter((name) => name !== '' && name !== 'identity').reverse() as Coding[];
  return layers.length <= MAX_LAYERS && layers.every((name) => DECODABLE.includes(name)) ? layers : undefined;
}

/** `always` decodes it even for a client that accepts its coding, and `forced` even if it says `no-transform`. */
export async function inflateResponse(
  request: Request,
  reply: Reply,
  config: Config,
  mode: 'needed' | 'always' | 'forced',
  log: Logger,
): Promise<Reply> {
  const { headers, body } = reply;
  const layers = layersOf(headers['content-encoding'] ?? '');
  if (
    !layers ||
    reply.status === 206 ||
    reply.status === 304 ||
    (mode !== 'forced' && hasToken(headers['cache-control'], 'no-transform'))
  )
    return reply;
  if (mode === 'needed' && layers.length > 0) {
    addVary(headers, 'Accept-Encoding');
    const accepted = request.headers['accept-encoding'] ?? '';
    if (layers.every((coding) => negotiate(accepted, [coding]).length > 0)) return reply;
  }
  delete headers['content-encoding'];
  if (layers.length === 0 || (Buffer.isBuffer(body) && body.length === 0)) return reply;
  try {
    if (Buffer.isBuffer(body) || body instanceof Readable) {
      const chunks = layers.reduce<AsyncIterable<Buffer> | Buffer[]>(
        decode,
        Buffer.isBuffer(body) ? [body] : body,
      );
      const decoded = Readable.from(chunks, { objectMode: false });
      // The decoder may be waiting for a quiet upstream, and would not notice that its reader has gone.
      const destroy = decoded._destroy.bind(decoded);
      decoded._destroy = (error, done) => {
        if (body instanceof Readable) body.destroy();
        destroy(error, done);
      };
      reply.body = await bufferBody(decoded, config.compression.dynamic);
    }
  } catch (error) {
    log.warnThrottled('inflate', `An upstream's response cannot be decoded: ${errorMessage(error)}`);
    throw new HttpError(502, "the upstream's response is damaged");
  }
  markChanged(reply, 'identity', Buffer.isBuffer(reply.body) ? reply.body.length : undefined);
  return reply;
}

/** Decodes the request's body, and updates its headers. Throws an `HttpError`, now or when the body is read. */
export async function inflateRequest(request: Request, config: Config): Promise<void> {
  const { 'content-encoding': field = '', ...others } = request.headers;
  const headers: Record<string, string | undefined> = others;
  const layers = layersOf(field);
  if (!layers)
    throw new HttpError(415, "the body's coding is not supported", {
      'accept-encoding': DECODABLE.join(', '),
    });
  request.headers = headers;
  if (layers.length === 0 || !request.body) return;
  for (const name of ['content-length', ...BYTE_HEADERS]) delete headers[name];

  // A short body is decoded in full first, so that the upstream gets its length and never receives a corrupt one.
  const decoded = decodeWithin(
    Buffer.isBuffer(request.body) ? [request.body] : request.body,
    layers,
    config.inflate,
  );
  const start: Buffer[] = [];
  for (let size = 0; size <= config.compression.dynamic.bufferLimit;) {
    const next = await decoded.next();
    if (next.done) {
      request.body = Buffer.concat(start);
      return;
    }
    size += next.value.length;
    start.push(next.value);
  }
  request.body = (async function* () {
    yield* start.splice(0);
    yield* decoded;
  })();
}

async function* decodeWithin(
  body: AsyncIterable<Buffer> | Buffer[],
  layers: Coding[],
  { maxSize, maxRatio }: Config['inflate'],
): AsyncGenerator<Buffer> {
  let received = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of body) {
      received += chunk.length;
      yield chunk;
    }
  }
  async function* limited(input: AsyncIterable<Buffer>, coding: Coding): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of decode(input, coding)) {
      if ((size += chunk.length) > maxSize)
        throw new HttpError(413, 'the decoded body is over the size limit');
      if (size > RATIO_FROM && size > maxRatio * received)
        throw new HttpError(413, 'the body expands past the ratio limit');
      yield chunk;
    }
  }
  try {
    yield* layers.reduce(limited, counted());
  } catch (error) {
    throw error instanceof HttpError
      ? error
      : new HttpError(400, `the body is not valid ${layers.join(' or ')}`);
  }
}
