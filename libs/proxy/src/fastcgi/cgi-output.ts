// A script's output: header lines, an empty line and the body (RFC 3875 §6).
import type { ResponseHead } from '@bellows/http';
import { addFieldLine, completeHead, parseStatusLine } from '../http1/response-head.ts';

const MAX_HEAD = 64 * 1024;
const END_OF_HEAD = /(?:^|\n)\r?\n/;

function parseHead(text: string, method: string): ResponseHead {
  if (text === '') throw new Error('the script sent no headers');
  const all: string[] = [];
  for (const line of text.split(/\r?\n/)) addFieldLine(all, line);
  const lines: string[] = [];
  let [given, usual] = [undefined as string | undefined, '200 OK'];
  for (let at = 0; at < all.length; at += 2) {
    const [name, value] = [all[at] as string, all[at + 1] as string];
    const key = name.toLowerCase();
    if (key === 'location') usual = '302 Found';
    if (key === 'status') given = value;
    // FastCGI frames the body itself, so a length that is no number, as from a failed `filesize()`, does no harm.
    else if (key !== 'transfer-encoding' && (key !== 'content-length' || /^\d+$/.test(value)))
      lines.push(name, value);
  }
  if (!/^[2-5]\d\d( |$)/.test(given ?? usual))
    throw new Error('the Status header is not a status from 200 to 599');
  const head = completeHead(parseStatusLine(`HTTP/1.1 ${given ?? usual}`), lines, method);
  return head.framing === 'close' ? { ...head, framing: 'chunked' } : head;
}

export class CgiOutput {
  head: ResponseHead | undefined;
  readonly #method: string;
  #text = '';
  /** The bytes that the declared length still allows. */
  #left = Infinity;

  constructor(method: string) {
    this.#method = method;
  }

  /** Returns the part of `chunk` that is body. Whatever exceeds the declared length is dropped. */
  push(chunk: Buffer): Buffer | undefined {
    const start = this.head ? 0 : this.#readHead(chunk);
    const length = Math.min(chunk.length - start, this.#left);
    this.#left -= length;
    return length > 0 ? chunk.subarray(start, start + length) : undefined;
  }

  /** Throws unless the output is complete. */
  end(): void {
    if (!this.head) throw new Error('the script ended before its headers did');
    if (this.#left > 0 && this.#left < Infinity)
      throw new Error('the body is shorter than Content-Length says');
  }

  /** Returns where the body starts in `chunk`. */
  #readHead(chunk: Buffer): number {
    const before = this.#text.length;
    const blank = chunk.indexOf('\r\n\r\n');
    this.#text += chunk.toString('latin1', 0, blank === -1 ? chunk.length : blank + 4);
    const end = END_OF_HEAD.exec(this.#text);
    if ((end?.index ?? this.#text.length) > MAX_HEAD) throw new Error('the headers are over 64 KiB');
    if (!end) return chunk.length;
    this.head = parseHead(this.#text.slice(0, end.index).replace(/\r$/, ''), this.#method);
    if (typeof this.head.framing === 'number') this.#left = this.head.framing;
    return end.index + end[0].length - before;
  }
}
