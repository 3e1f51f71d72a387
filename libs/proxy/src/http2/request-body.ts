import type { ClientHttp2Stream } from 'node:http2';
import { groupLines, joinResponseLines, type FieldLines } from '@bellows/http';
import type { Upload } from '../upload.ts';

/** A body up to this size is kept until the response starts, so that it can follow a refused request to a new stream. */
const MAX_KEPT = 64 * 1024;

/** Sends a streamed body and its trailers. Its stream must wait for trailers: only then does a reset not end it. */
export class RequestBody {
  readonly #upload: Upload;
  readonly #trailers: (() => FieldLines) | undefined;
  #stream: ClientHttp2Stream | undefined;
  /** All that has been read, until there is too much of it. */
  #kept: Buffer[] | undefined = [];
  #size = 0;
  #state: 'unread' | 'reading' | 'read' = 'unread';
  #onWritten = (): void => {};

  constructor(upload: Upload, trailers: (() => FieldLines) | undefined) {
    this.#upload = upload;
    this.#trailers = trailers;
  }

  get canRepeat(): boolean {
    return this.#kept !== undefined;
  }

  /** Sends the body from its start. The promise of the first call rejects if reading the body fails. */
  async sendTo(stream: ClientHttp2Stream): Promise<void> {
    this.#stream = stream.once('wantTrailers', () => this.#sendTrailers(stream));
    for (const chunk of this.#kept ?? []) stream.write(chunk);
    if (this.#state === 'read') return void stream.end();
    if (this.#state === 'reading') return this.#onWritten();
    this.#state = 'reading';
    for (let chunk; (chunk = await this.#upload.read());) await this.#write(chunk);
    this.#state = 'read';
    if (this.#stream?.writable) this.#stream.end();
  }

  /** Stops writing until the next `sendTo`. */
  detach(): void {
    this.#stream = undefined;
  }

  /** The upstream has accepted the request. */
  forget(): void {
    this.#kept = undefined;
  }

  #write(chunk: Buffer): Promise<void> {
    const stream = this.#stream;
    if ((this.#size += chunk.length) > MAX_KEPT && stream) this.forget();
    this.#kept?.push(chunk);
    return new Promise((resolve) => {
      this.#onWritten = resolve;
      if (stream?.writable) stream.write(chunk, () => stream === this.#stream && resolve());
    });
  }

  #sendTrailers(stream: ClientHttp2Stream): void {
    if (this.#state !== 'read' || stream.closed || stream.destroyed) return;
    const lines = this.#trailers?.() ?? [];
    stream.sendTrailers(groupLines(joinResponseLines(lines), lines));
  }
}
