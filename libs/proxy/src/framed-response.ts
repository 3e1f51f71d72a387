// For protocols that mark the end of a body themselves, so that `Content-Length` is only the application's claim.
import type { ResponseHead } from '@bellows/http';
import { completeHead } from './http1/response-head.ts';

export function framedHead(
  status: number,
  reason: string,
  all: readonly string[],
  method: string,
): ResponseHead {
  if (status < 200 || status > 599) throw new Error(`the status ${status} is outside 200 to 599`);
  const lines: string[] = [];
  for (let at = 0; at < all.length; at += 2) {
    const [name, value] = [all[at] as string, all[at + 1] as string];
    const key = name.toLowerCase();
    // A length that is no number, as from PHP's failed `filesize()`, does no harm here.
    if (key !== 'transfer-encoding' && (key !== 'content-length' || /^\d+$/.test(value)))
      lines.push(name, value);
  }
  const head = completeHead({ isHttp10: false, status, reason }, lines, method);
  return head.framing === 'close' ? { ...head, framing: 'chunked' } : head;
}

/** Holds a body to the length that its head declares. */
export class DeclaredLength {
  #left: number;

  constructor({ framing }: ResponseHead) {
    this.#left = typeof framing === 'number' ? framing : Infinity;
  }

  /** Returns the part of `chunk` that is within the length, if there is any. */
  take(chunk: Buffer): Buffer | undefined {
    const length = Math.min(chunk.length, this.#left);
    this.#left -= length;
    return length > 0 ? chunk.subarray(0, length) : undefined;
  }

  /** Throws unless the body is complete. */
  end(): void {
    if (this.#left > 0 && this.#left < Infinity)
      throw new Error('the body is shorter than Content-Length says');
  }
}
