// Reads one HTTP/1 response. llhttp, which undici and `node:http` use, cannot take a repeated
// `Content-Length`, and in Node it takes LF as a line end only with every framing check turned off.
import type { Config } from '@bellows/config';
import type { FieldLines } from '@bellows/http';
import {
  addFieldLine,
  completeHead,
  isStrayLine,
  parseStatusLine,
  type Head,
  type StatusLine,
} from './response-head.ts';

/** The size limit for all the heads of one response together, for a chunk's size line, and for the trailers. */
const MAX_TEXT = 64 * 1024;
const CHUNK_SIZE = /^0*([\da-f]{1,13})[ \t]*(;[\t -~\x80-\xff]*)?$/i;
const [LF, CR] = [10, 13];
const HEAD_END = Buffer.from('\n\r\n');

export interface ParserEvents {
  /** Also called for 1xx heads. A 101 ends the response. */
  onHead(head: Head): void;
  onData(chunk: Buffer): void;
}

type State = 'status' | 'fields' | 'body' | 'chunk-size' | 'chunk' | 'chunk-end' | 'trailers' | 'done';

export class ResponseParser {
  /** Set for chunks that are framed with LF alone, and for stray lines: not every parser reads those in the same way. */
  isIrregular = false;
  readonly #method: string;
  readonly #events: ParserEvents;
  readonly #badHeaders: Config['proxy']['badHeaders'];
  #state: State = 'status';
  #statusLine: StatusLine | undefined;
  #endsLinesWithLf = false;
  #lines: string[] = [];
  #partialLine = '';
  #textRoom = MAX_TEXT;
  /** Bytes left of the body or the chunk. */
  #left = 0;

  constructor(method: string, events: ParserEvents, badHeaders: Config['proxy']['badHeaders'] = 'error') {
    this.#badHeaders = badHeaders;
    this.#method = method;
    this.#events = events;
  }

  get isDone(): boolean {
    return this.#state === 'done';
  }

  /** Whether the end of the connection would be the end of the body. */
  get endsAtClose(): boolean {
    return this.#left === Infinity;
  }

  get trailers(): FieldLines {
    return this.#lines;
  }

  /** Returns how many bytes belonged to the response. Throws if they are malformed. */
  push(data: Buffer): number {
    let at = this.#state === 'status' && this.#partialLine === '' ? this.#readWholeHead(data) : 0;
    while (at < data.length && this.#state !== 'done')
      at =
        this.#state === 'body' || this.#state === 'chunk'
          ? this.#readBody(data, at)
          : this.#readLine(data, at);
    return at;
  }

  /** Does the work of `#readLine` for a head that has arrived in one piece, with one conversion to text. */
  #readWholeHead(data: Buffer): number {
    const found = data.indexOf(HEAD_END);
    if (found === -1) return 0;
    const text = data.toString('latin1', 0, found + HEAD_END.length);
    let at = 0;
    while (at < text.length && (this.#state === 'status' || this.#state === 'fields')) {
      const end = text.indexOf('\n', at);
      const hasCr = end > at && text.charCodeAt(end - 1) === CR;
      this.#useRoom(end + 1 - at);
      this.#onLine(text.slice(at, hasCr ? end - 1 : end), hasCr);
      at = end + 1;
    }
    return at;
  }

  #useRoom(length: number): void {
    if ((this.#textRoom -= length) < 0)
      throw new Error(`the response's headers, or a chunk's, are over ${MAX_TEXT / 1024} KiB`);
  }

  #readBody(data: Buffer, start: number): number {
    const end = Math.min(data.length, start + this.#left);
    if ((this.#left -= end - start) === 0) this.#enter(this.#state === 'body' ? 'done' : 'chunk-end');
    this.#events.onData(data.subarray(start, end));
    return end;
  }

  #readLine(data: Buffer, start: number): number {
    const found = data.indexOf(LF, start);
    const end = found === -1 ? data.length : found;
    this.#useRoom(end - start + Number(found !== -1));
    const text = this.#partialLine + data.toString('latin1', start, end);
    this.#partialLine = found === -1 ? text : '';
    if (found === -1) return end;
    const hasCr = text.endsWith('\r');
    this.#onLine(hasCr ? text.slice(0, -1) : text, hasCr);
    return end + 1;
  }

  #onLine(line: string, hasCr: boolean): void {
    if (this.#state === 'status') {
      if (line === '') return;
      this.#statusLine = parseStatusLine(line);
      this.#endsLinesWithLf = !hasCr;
      this.#state = 'fields';
      return;
    }
    if (this.#state === 'fields') return line === '' ? this.#endHead() : this.#onFieldLine(line, hasCr);

    if (!hasCr && (!this.#endsLinesWithLf || (this.#state === 'chunk-size' && line.includes(';'))))
      throw new Error("a chunk's line does not end in CRLF");
    this.isIrregular ||= !hasCr;
    if (this.#state === 'trailers')
      return line === '' ? this.#enter('done') : addFieldLine(this.#lines, line);
    if (this.#state === 'chunk-end') {
      if (line !== '') throw new Error('a chunk is longer than its size');
      return this.#enter('chunk-size');
    }
    const size = CHUNK_SIZE.exec(line)?.[1];
    if (size === undefined) throw new Error("a chunk's size is malformed");
    this.#left = parseInt(size, 16);
    this.#enter(this.#left === 0 ? 'trailers' : 'chunk');
  }

  #onFieldLine(line: string, hasCr: boolean): void {
    if (this.#badHeaders === 'error' || !isStrayLine(line)) return addFieldLine(this.#lines, line);
    this.isIrregular = true;
    if (this.#badHeaders === 'ignore') return;
    this.#endHead();
    this.push(Buffer.from(line + (hasCr ? '\r\n' : '\n'), 'latin1'));
  }

  #endHead(): void {
    const head = completeHead(this.#statusLine as StatusLine, this.#lines, this.#method);
    const { status, framing } = head;
    this.#lines = [];
    if (status < 200 && status !== 101) this.#state = 'status';
    else if (framing === 'chunked') this.#enter('chunk-size');
    else {
      this.#left = framing === 'close' ? Infinity : framing;
      this.#enter(framing === 0 ? 'done' : 'body');
    }
    this.#events.onHead(head);
  }

  #enter(state: State): void {
    this.#state = state;
    this.#textRoom = MAX_TEXT;
  }
}
