// The records of FastCGI 1.0. A connection carries one request at a time, so its id is always 1.
import { HttpError } from '@bellows/http';

export const RECORD = { begin: 1, end: 3, params: 4, stdin: 5, stdout: 6, stderr: 7 } as const;
export const MAX_CONTENT = 0xffff;
const HEADER_SIZE = 8;
const RESPONDER = '\0\x01';

/** Like the other text here, it has one byte in each character. */
export const headerOf = (type: number, length: number): string =>
  String.fromCharCode(1, type, 0, 1, length >> 8, length & 0xff, 0, 0);

const lengthOf = ({ length }: string): string =>
  length < 128
    ? String.fromCharCode(length)
    : String.fromCharCode(0x80, length >> 16, (length >> 8) & 0xff, length & 0xff);

export const beginRecord = (keepsConnection: boolean): string =>
  `${headerOf(RECORD.begin, 8)}${RESPONDER}${keepsConnection ? '\x01' : '\0'}\0\0\0\0\0`;

/** PHP cannot read a pair that spans two records. */
export function paramsRecords(variables: ReadonlyMap<string, string>): string {
  let [records, content] = ['', ''];
  for (const [name, value] of variables) {
    const pair = lengthOf(name) + lengthOf(value) + name + value;
    if (pair.length > MAX_CONTENT) throw new HttpError(431, 'a field is too long for FastCGI');
    if (content.length + pair.length > MAX_CONTENT) {
      records += headerOf(RECORD.params, content.length) + content;
      content = '';
    }
    content += pair;
  }
  return records + headerOf(RECORD.params, content.length) + content + headerOf(RECORD.params, 0);
}

export interface RecordEvents {
  onStdout(chunk: Buffer): void;
  onStderr(chunk: Buffer): void;
}

/** Reads a response's records, in whatever pieces they arrive. */
export class RecordParser {
  /** Whether the end record has been read whole. */
  isDone = false;
  readonly #events: RecordEvents;
  /** The start of a header, or of the end record, that is not complete. */
  #held: Buffer | undefined;
  #type = 0;
  #contentLeft = 0;
  #paddingLeft = 0;

  constructor(events: RecordEvents) {
    this.#events = events;
  }

  /** Returns the number of bytes that follow the end record. Throws for a malformed record. */
  push(chunk: Buffer): number {
    const data = this.#held ? Buffer.concat([this.#held, chunk]) : chunk;
    this.#held = undefined;
    let at = 0;
    while (at < data.length && !this.isDone) {
      const size = Math.min(this.#contentLeft || this.#paddingLeft, data.length - at);
      if (this.#contentLeft > 0) {
        this.#contentLeft -= size;
        this.#events[this.#type === RECORD.stdout ? 'onStdout' : 'onStderr'](data.subarray(at, at + size));
      } else this.#paddingLeft -= size;
      const used = size || this.#readHeader(data, at);
      if (used === 0) this.#held = data.subarray(at);
      at += used || data.length - at;
    }
    return data.length - at;
  }

  /** Returns the bytes used, or 0 if more are needed. */
  #readHeader(data: Buffer, at: number): number {
    if (data[at] !== 1) throw new Error('the response is not FastCGI');
    if (data.length - at < HEADER_SIZE) return 0;
    const [type, length, padding] = [
      data[at + 1] as number,
      data.readUInt16BE(at + 4),
      data[at + 6] as number,
    ];
    if (data.readUInt16BE(at + 2) !== 1) throw new Error('a FastCGI record belongs to another request');
    if (type === RECORD.stdout || type === RECORD.stderr) {
      [this.#type, this.#contentLeft, this.#paddingLeft] = [type, length, padding];
      return HEADER_SIZE;
    }
    if (type !== RECORD.end || length !== 8)
      throw new Error(`a FastCGI record of type ${type} is not valid here`);
    if (data.length - at < HEADER_SIZE + length + padding) return 0;
    const status = data[at + HEADER_SIZE + 4];
    if (status !== 0)
      throw new Error(`the FastCGI server refused the request, with protocol status ${status}`);
    this.isDone = true;
    return HEADER_SIZE + length + padding;
  }
}
