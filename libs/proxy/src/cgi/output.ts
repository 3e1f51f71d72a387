// A script's output: header lines, an empty line and the body (RFC 3875 §6).
import type { ResponseHead } from '@bellows/http';
import { DeclaredLength, framedHead } from '../framed-response.ts';
import { addFieldLine, parseStatusLine } from '../http1/response-head.ts';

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
    else lines.push(name, value);
  }
  if (!/^[2-5]\d\d( |$)/.test(given ?? usual))
    throw new Error('the Status header is not a status from 200 to 599');
  const { status, reason } = parseStatusLine(`HTTP/1.1 ${given ?? usual}`);
  return framedHead(status, reason, lines, method);
}

export class CgiOutput {
  head: ResponseHead | undefined;
  readonly #method: string;
  #text = '';
  #length: DeclaredLength | undefined;

  constructor(method: string) {
    this.#method = method;
  }

  /** Returns the part of `chunk` that is body. Whatever exceeds the declared length is dropped. */
  push(chunk: Buffer): Buffer | undefined {
    const rest = this.head ? chunk : chunk.subarray(this.#readHead(chunk));
    return this.#length?.take(rest);
  }

  /** Throws unless the output is complete. */
  end(): void {
    if (!this.#length) throw new Error('the script ended before its headers did');
    this.#length.end();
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
    this.#length = new DeclaredLength(this.head);
    return end.index + end[0].length - before;
  }
}
