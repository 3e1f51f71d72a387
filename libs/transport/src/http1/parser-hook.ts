// The only file that uses the internals of Node's HTTP/1 parser. It takes a request's head from the parser before
// `node:http` makes its objects for it, and frees an idle connection's parser. `probe.ts` checks at start that both
// work on the running Node.
import http, { type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import type { FieldLines } from '@bellows/http';

/** llhttp's numbers for the methods. */
const [GET, HEAD] = [1, 2];
const HOOK = Symbol('parser hook');
const NEVER_PAUSES = Symbol('never pauses');
const ORIGINAL = Symbol('original callbacks');

type OnHeadersComplete = (
  this: Parser,
  major: number,
  minor: number,
  /** Undefined, like `target`, when the parser has delivered the head in parts. */
  lines: FieldLines | undefined,
  method: number | undefined,
  target: string | undefined,
  status: number | undefined,
  reason: string | undefined,
  isUpgrade: boolean,
  keepAlive: boolean,
) => number;

interface Parser {
  [slot: number]: unknown;
  [ORIGINAL]?: { readonly onHead: OnHeadersComplete; readonly onEnd: unknown; readonly endSlot: number };
  readonly constructor: Readonly<Record<'kOnHeadersComplete' | 'kOnMessageComplete' | 'kOnExecute', number>>;
  readonly socket: ServerSocket | null;
  incoming: IncomingMessage | null;
  pause?: (this: Parser) => void;
}

interface ServerSocket extends Socket {
  [HOOK]?: HeadListener;
  [NEVER_PAUSES]?: boolean;
  readonly parser?: Parser | null;
  readonly server?: Server;
  /** The response that `node:http` is sending. */
  readonly _httpMessage?: object | null;
}

export interface HeadListener {
  /** Called before each head on the connection. A request that is still held must go to `passToNode` now. */
  beforeHead(): void;
  /** Offers an HTTP/1.1 GET or HEAD, while `node:http` has no open response. True means that it was taken. */
  take(method: 'GET' | 'HEAD', target: string, lines: FieldLines, keepAlive: boolean): boolean;
}

/** Call it after `node:http` has set the connection up. */
export function hookParser(socket: ServerSocket, listener: HeadListener): void {
  const parser = socket.parser as Parser;
  const { kOnHeadersComplete: headSlot, kOnMessageComplete: endSlot } = parser.constructor;
  socket[HOOK] = listener;
  if (parser[ORIGINAL]) return;
  parser[ORIGINAL] = { onHead: parser[headSlot] as OnHeadersComplete, onEnd: parser[endSlot], endSlot };
  parser[headSlot] = onHeadersComplete;
}

/** Gives `node:http` a request that was taken. Its server emits `request` before this returns. */
export function passToNode(
  { parser }: ServerSocket,
  { method, target, lines }: { method: string; target: string; lines: FieldLines },
  keepAlive: boolean,
): void {
  if (!parser) return;
  const number = method === 'HEAD' ? HEAD : GET;
  parser[ORIGINAL]?.onHead.call(parser, 1, 1, lines, number, target, undefined, undefined, false, keepAlive);
  // The parser is past the end of this message.
  const incoming = parser.incoming as IncomingMessage;
  incoming.complete = true;
  incoming.push(null);
}

/**
 * For backpressure, `node:http` stops reading and also pauses the parser. TLS still delivers the records that it has
 * read, and a paused parser refuses them as malformed. Stopping the reads is enough. This is safe without the probe.
 */
export function keepParsing(socket: ServerSocket): void {
  socket[NEVER_PAUSES] = true;
  if (typeof socket.parser?.pause === 'function') socket.parser.pause = pauseUnlessOurs;
}

function pauseUnlessOurs(this: Parser): void {
  if (!this.socket?.[NEVER_PAUSES]) (Object.getPrototypeOf(this) as Parser).pause?.call(this);
}

/** The sockets whose parser holds no part of a request. */
export function socketsBetweenRequests(server: Server): Socket[] {
  const key = Object.getOwnPropertySymbols(server).find(
    (each) => each.description === 'http.server.connections',
  );
  const parsers = Reflect.get(server, key as symbol) as { idle(): Parser[] };
  return parsers.idle().flatMap(({ socket }) => socket ?? []);
}

/**
 * Frees a hooked socket's parser until the next bytes arrive. `node:http` frees it as it does for an upgrade, so the
 * server needs an `upgrade` listener that ignores a request it has not seen.
 */
export function releaseParser(socket: ServerSocket): void {
  const { parser } = socket;
  if (!parser || socket._httpMessage || socket.isPaused() || socket.readableLength > 0) return;
  parser.incoming = { upgrade: true, complete: true } as unknown as IncomingMessage;
  (parser[parser.constructor.kOnExecute] as (parsedBytes: number) => void)(0);
  socket.on('error', ignore).on('end', endToo).on('data', restoreParser);
}

function ignore(): void {}

function endToo(this: Socket): void {
  this.end();
}

/** The new parser is fed by `data` events, as `node:http` does for any stream that it has read from before. */
function restoreParser(this: ServerSocket, bytes: Buffer): void {
  this.off('error', ignore).off('end', endToo).off('data', restoreParser);
  (http as unknown as { _connectionListener(socket: Socket): void })._connectionListener.call(
    this.server,
    this,
  );
  if (this[NEVER_PAUSES]) keepParsing(this);
  hookParser(this, this[HOOK] as HeadListener);
  this.emit('data', bytes);
}

/** Node pools its parsers, so this also runs for the process's other servers and clients, which have no listener. */
const onHeadersComplete: OnHeadersComplete = function (...given) {
  const { 0: major, 1: minor, 2: lines, 3: method, 4: target, 7: isUpgrade, 8: keepAlive } = given;
  const { socket } = this;
  const { onHead, onEnd, endSlot } = this[ORIGINAL] as NonNullable<Parser[typeof ORIGINAL]>;
  const listener = socket?.[HOOK];
  listener?.beforeHead();
  const isPlainRead = major === 1 && minor === 1 && (method === GET || method === HEAD) && !isUpgrade;
  if (listener && isPlainRead && lines && target !== undefined && !socket._httpMessage) {
    if (listener.take(method === GET ? 'GET' : 'HEAD', target, lines, keepAlive)) {
      // `node:http` has no part in this message, so the parser need not report its end.
      this.incoming = this[endSlot] = null;
      return 0;
    }
  }
  this[endSlot] = onEnd;
  return onHead.apply(this, given);
};
