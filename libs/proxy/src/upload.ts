import { HttpError } from '@bellows/http';
import type { UpstreamRequest } from './client.ts';

/** The length of a request's body. Undefined for a stream that declares none. */
export function lengthOf({ body, headers }: UpstreamRequest): number | undefined {
  if (!body || Buffer.isBuffer(body)) return body?.length ?? 0;
  const declared = headers['content-length'] ?? '';
  return /^\d+$/.test(declared) ? Number(declared) : undefined;
}

/** A request's body, in the pieces that a protocol asks for. Nothing is read from the client before the first `read`. */
export class Upload {
  readonly length: number | undefined;
  readonly #body: UpstreamRequest['body'];
  readonly #onWait: (isWaiting: boolean) => void;
  #chunks: AsyncIterator<Buffer, unknown> | undefined;
  #held: Buffer | undefined;
  #received = 0;

  /** `onWait` is told when a wait for the client starts and ends. */
  constructor(request: UpstreamRequest, onWait: (isWaiting: boolean) => void) {
    this.length = lengthOf(request);
    this.#onWait = onWait;
    if (Buffer.isBuffer(request.body)) this.#held = request.body;
    else this.#body = request.body;
  }

  /** The next bytes, or undefined at the end. Throws a 400 if the body has another length than it declared. */
  async read(most = Infinity): Promise<Buffer | undefined> {
    while (!this.#held?.length) if (!(this.#held = await this.#receive())) return undefined;
    const piece = this.#held.subarray(0, most);
    this.#held = this.#held.subarray(piece.length);
    return piece;
  }

  /** Frees a body that has been started. One that has not can still go to another upstream. */
  close(): void {
    this.#chunks?.return?.().catch(() => {});
  }

  async #receive(): Promise<Buffer | undefined> {
    const { length } = this;
    if (!this.#body || Buffer.isBuffer(this.#body)) return undefined;
    this.#onWait(true);
    const next = await (this.#chunks ??= this.#body[Symbol.asyncIterator]()).next();
    this.#onWait(false);
    const chunk = next.done ? undefined : next.value;
    this.#received += chunk?.length ?? 0;
    if (length !== undefined && (chunk ? this.#received > length : this.#received < length))
      throw new HttpError(400, 'the body is not as long as Content-Length says');
    return chunk;
  }
}
