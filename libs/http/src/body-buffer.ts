import { finished, Readable } from 'node:stream';

export interface BufferLimits {
  readonly bufferLimit: number;
  /** The pause, in milliseconds, after which a body counts as slow. */
  readonly flush: number;
}

/** A body that trickles without ever pausing is held for this many pauses' time at most. */
const MOST_WAITS = 5;

/**
 * Takes a body as it arrives, and hands it on once: whole if it is short and prompt, and otherwise as
 * a stream. Most bodies never cost a stream or a timer.
 */
export class BodyBuffer {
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
    if ((this.#size += chunk.length) > this.#limits.bufferLimit) this.stream();
    return true;
  }

  end(): void {
    this.#finish();
    if (this.#stream) return void this.#stream.push(null);
    const chunks = this.#chunks.splice(0);
    this.#onBody(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, this.#size));
  }

  /** Returns whether the body had been handed on. If not, it never will be. */
  fail(error: Error): boolean {
    this.#finish();
    this.#stream?.destroy(error);
    return this.#stream !== undefined;
  }

  /** Stops waiting for the whole. */
  stream(): void {
    if (this.#stream || this.#ended) return;
    clearTimeout(this.#timer);
    this.#stream = new Readable({
      highWaterMark: 64 * 1024,
      read: () => this.#source.resume(),
      destroy: (error, done) => {
        if (!this.#ended) this.#source.abort(error ?? new Error('the body is no longer wanted'));
        done(error);
      },
    });
    // It may fail before its reader has come, who then finds it destroyed.
    this.#stream.on('error', () => {});
    for (const chunk of this.#chunks.splice(0)) this.#stream.push(chunk);
    this.#onBody(this.#stream);
  }

  #finish(): void {
    this.#ended = true;
    clearTimeout(this.#timer);
  }

  #watch(waits: number): void {
    if (this.#ended || this.#stream) return;
    const size = this.#size;
    // After the sockets have been read once more, or a busy process would take its own delay for a pause.
    const look = (): void =>
      this.#size === size || waits === MOST_WAITS ? this.stream() : this.#watch(waits + 1);
    this.#timer = setTimeout(() => setImmediate(look), this.#limits.flush);
  }
}

/** The stream's bytes if it is short and prompt, or else a stream of them. Rejects if it fails before either. */
export function bufferBody(input: Readable, limits: BufferLimits): Promise<Buffer | Readable> {
  return new Promise((resolve, reject) => {
    const source = { resume: () => void input.resume(), abort: (error: Error) => void input.destroy(error) };
    const buffer = new BodyBuffer(limits, source, resolve);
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
