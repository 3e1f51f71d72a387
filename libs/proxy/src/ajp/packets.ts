// The framing of AJP 1.3, and the packets that a container sends.
import { STATUS_CODES } from 'node:http';
import type { ResponseHead } from '@bellows/http';
import { framedHead } from '../framed-response.ts';
import { addFieldLine } from '../http1/response-head.ts';

export const HEADER_SIZE = 4;
export const PACKET = { body: 3, headers: 4, end: 5, getBody: 6, pong: 9 } as const;
/** From here on, a number in the place of a name's length is a header's code. */
export const NAME_CODE = 0xa000;
const FROM_CONTAINER = Buffer.from('AB');
const NO_STRING = 0xffff;
/** By their codes, from 1. */
const HEADERS = (
  'Content-Type Content-Language Content-Length Date Last-Modified Location Set-Cookie Set-Cookie2 Servlet-Engine ' +
  'Status WWW-Authenticate'
).split(' ');

export const integer = (value: number): string => String.fromCharCode((value >> 8) & 0xff, value & 0xff);
export const packetHeader = (length: number): string => `\x12\x34${integer(length)}`;
/** What precedes a part of the request's body. An empty packet ends the body. */
export const bodyHeader = (length: number): string =>
  length === 0 ? packetHeader(0) : packetHeader(length + 2) + integer(length);
export const PING = `${packetHeader(1)}\x0a`;

/** The content of one packet, read from its start. A method throws if the packet ends too soon. */
export class Packet {
  readonly #content: Buffer;
  #at = 0;

  constructor(content: Buffer) {
    this.#content = content;
  }

  bytes(length: number): Buffer {
    if (this.#at + length > this.#content.length)
      throw new Error('an AJP packet is shorter than its content');
    return this.#content.subarray(this.#at, (this.#at += length));
  }

  byte(): number {
    return this.bytes(1).readUInt8();
  }

  integer(): number {
    return this.bytes(2).readUInt16BE();
  }

  string(length = this.integer()): string {
    return length === NO_STRING ? '' : this.bytes(length + 1).toString('latin1', 0, length);
  }
}

/** Splits bytes into packets, in whatever pieces they arrive. */
export class PacketParser {
  #held: Buffer = Buffer.alloc(0);

  get isEmpty(): boolean {
    return this.#held.length === 0;
  }

  push(data: Buffer): void {
    this.#held = this.isEmpty ? data : Buffer.concat([this.#held, data]);
  }

  /** Undefined until a whole packet has come. */
  next(): Packet | undefined {
    const held = this.#held;
    if (FROM_CONTAINER.some((byte, at) => at < held.length && held[at] !== byte))
      throw new Error('the response is not AJP');
    const end = held.length < HEADER_SIZE ? Infinity : HEADER_SIZE + held.readUInt16BE(2);
    if (end > held.length) return undefined;
    this.#held = held.subarray(end);
    return new Packet(held.subarray(HEADER_SIZE, end));
  }
}

export function readHead(packet: Packet, method: string): ResponseHead {
  const [status, message] = [packet.integer(), packet.string()];
  const lines: string[] = [];
  for (let count = packet.integer(); count > 0; count--) {
    const code = packet.integer();
    const name = code < NAME_CODE ? packet.string(code) : HEADERS[code - NAME_CODE - 1];
    if (name === undefined || /[:\s]/.test(name)) throw new Error('a header has no valid name');
    addFieldLine(lines, `${name}: ${packet.string()}`);
  }
  // Tomcat's message is the status again.
  const reason = /^[a-z][ -~]*$/i.test(message) ? message : (STATUS_CODES[status] ?? '');
  return framedHead(status, reason, lines, method);
}
