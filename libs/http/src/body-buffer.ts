import { finished, Readable } from 'node:stream';

export interface BufferLimits {
  readonly bufferLimit: number;
  /** The pause, in milliseconds, after which a body counts as slow. */
  readonly flush: number;
}

/** `live` is a body whose kind calls for a stream, such as server-sent events. */
type StreamCause = 'long' | 'paused' | 'slow' | 'live';

/** A body that trickles in without pausing is buffered for at most this many flush intervals. */
const MAX_INTERVALS = 5;

/**
 * Buffers an incoming body, and calls `onBody` once: with a Buffer if the body is short and arrives quickly, and
 * otherwise with a stream. Most bodies need neither a stream nor a timer.
 */
export class BodyBuffer {
  /** Why the body became a stream, once it has. */
  streamCause: StreamCause | undefined;
  readonly #limits: BufferLimits;
  readonly #source: { resume(): void; abort(error: Error): void };
  readonly #onBody: (body: Buffer | Readable) => void;
  #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  #ended = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    limits: BufferLimits,
    source: { resume(): void; abort(error: Error): void },
    onBody: (body: Buffer | Readable) => void,
  ) {
    this.#limits = limits;
    this.#source = source;
    this.#onBody = onBody;
    queueMicrotask(() => this.#watch(1));
  }

  /** False asks the source to pause until `resume`. */
  push(chunk: Buffer): boolean {
    if (this.#stream) return this.#stream.push(chunk);
    this.#chunks.push(chunk);
    if ((this.#size += chunk.length) > this.#limits.bufferLimit) this.stream('long');
    return true;
  }

  end(): void {
    this.#finish();
    if (this.#stream) return void this.#stream.push(null);
    const chunks = this.#chunks.splice(0);
    this.#onBody(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, this.#size));
  }

  /** Returns whether `onBody` has been called. If not, it never will be. */
  fail(error: Error): boolean {
    this.#finish();
    this.#stream?.destroy(error);
    return this.#stream !== undefined;
  }

  /** Stops buffering, and passes the body on as a stream. */
  stream(cause: StreamCause = 'live'): void {
    if (this.#stream || this.#ended) return;
    this.streamCause = cause;
    clearTimeout(this.#timer);
    this.#stream = new Readable({
      highWaterMark: 64 * 1024,
      read: () => this.#source.resume(),
      destroy: (error, done) => {
        if (!this.#ended) this.#source.abort(error ?? new Error('the body is no longer wanted'));
        done(error);
      },
    });
    // The stream may fail before its reader attaches. The reader then finds it destroyed.
    this.#stream.on('error', () => {});
    for (const chunk of this.#chunks.splice(0)) this.#stream.push(chunk);
    this.#onBody(this.#stream);
  }

  #finish(): void {
    this.#ended = true;
    clearTimeout(this.#timer);
  }

  #watch(intervals: number): void {
    if (this.#ended || this.#stream) return;
    const size = this.#size;
    // Check after the next I/O poll, or a busy process would mistake its own delay for a pause in the body.
    const check = (): void =>
      this.#size === size || intervals === MAX_INTERVALS
        ? this.stream(this.#size === size ? 'paused' : 'slow')
        : this.#watch(intervals + 1);
    this.#timer = setTimeout(() => setImmediate(check), this.#limits.flush);
  }
}

/** Resolves to a Buffer if the stream is short and fast, and otherwise to a stream. Rejects if it fails before that. */
export function bufferBody(
  input: Readable,
  limits: BufferLimits,
  streamsAtOnce = false,
): Promise<Buffer | Readable> {
  return new Promise((resolve, reject) => {
    const source = { resume: () => void input.resume(), abort: (error: Error) => void input.destroy(error) };
    const buffer = new BodyBuffer(limits, source, resolve);
    if (streamsAtOnce) buffer.stream();
    // A host application's stream may hold text, or plain Uint8Arrays.
    input.on('data', (chunk: string | Uint8Array) => buffer.push(toBuffer(chunk)) || input.pause()).resume();
    finished(input, { writable: false }, (error) =>
      error ? buffer.fail(error) || reject(error) : buffer.end(),
    );
  });
}

/** Bytes are not copied. */
export function toBuffer(chunk: string | Uint8Array, encoding?: BufferEncoding): Buffer {
  if (typeof chunk === 'string') return Buffer.from(chunk, encoding);
  return Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}
