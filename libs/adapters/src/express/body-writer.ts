import type { ServerResponse } from 'node:http';
import { finished, type Readable } from 'node:stream';
import { BodyBuffer, type BufferLimits } from '@bellows/http';
import type { WriteCallback } from './response-arguments.ts';

/** The most listeners that the interceptor adds for one event. */
const OWN_LISTENERS = 4;

/** Takes an application's writes into a `BodyBuffer`, with the backpressure and callbacks that Node would give. */
export class BodyWriter {
  readonly #buffer: BodyBuffer;
  readonly #emit: (event: string, ...args: unknown[]) => boolean;
  #onSocketDrain: (() => void) | undefined;
  /** Callbacks of the writes that filled the buffer. */
  readonly #waiting: WriteCallback[] = [];
  #isFull = false;
  /** Set once the client has left, or the engine has dropped the body. */
  #isDiscarding = false;

  constructor(response: ServerResponse, limits: BufferLimits, onBody: (body: Buffer | Readable) => void) {
    const resume = (): void => void (this.#isFull && process.nextTick(() => this.#drain()));
    this.#buffer = new BodyBuffer(limits, { resume, abort: () => this.#discard() }, onBody);
    this.#emit = response.emit.bind(response);
    // The socket's `drain` is for the encoded stream. The application gets one only when its own writes have room.
    response.emit = (event: string, ...args: unknown[]) => {
      if (event === 'drain') this.#onSocketDrain?.();
      return !(event === 'drain' && this.#isFull) && this.#emit(event, ...args);
    };
    // `stream.pipeline` comes close to the limit by itself, and Node would print a warning.
    if (response.getMaxListeners() > 0) response.setMaxListeners(response.getMaxListeners() + OWN_LISTENERS);
    finished(response, () => this.#discard());
  }

  onSocketDrain(listener: () => void): void {
    this.#onSocketDrain = listener;
  }

  write(chunk: Buffer, callback: WriteCallback | undefined): boolean {
    if (this.#isDiscarding) {
      if (callback) process.nextTick(callback, new Error('the response has closed'));
      return false;
    }
    // After its callback, the application may reuse the chunk's memory.
    if (chunk.length > 0 && !this.#buffer.push(callback ? Buffer.from(chunk) : chunk)) this.#isFull = true;
    if (callback && this.#isFull) this.#waiting.push(callback);
    else if (callback) process.nextTick(callback);
    return !this.#isFull;
  }

  end(chunk: Buffer): void {
    if (this.#isDiscarding) return;
    if (chunk.length > 0) this.#buffer.push(chunk);
    this.#buffer.end();
    // No more is asked for after the end, so nothing else would release them.
    for (const callback of this.#waiting.splice(0)) process.nextTick(callback);
  }

  /** Stops waiting for the whole body. */
  stream(): void {
    this.#buffer.stream();
  }

  #drain(): void {
    if (!this.#isFull || this.#isDiscarding) return;
    this.#isFull = false;
    for (const callback of this.#waiting.splice(0)) callback();
    if (!this.#isFull) this.#emit('drain');
  }

  #discard(): void {
    if (this.#isDiscarding) return;
    this.#isDiscarding = true;
    const error = new Error('the response has closed');
    this.#buffer.fail(error);
    for (const callback of this.#waiting.splice(0)) callback(error);
  }
}
