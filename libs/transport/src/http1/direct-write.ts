// Writes a whole response straight to a socket.
import type { Socket } from 'node:net';

/** Up to these sizes, copying a body behind its head costs less than a gathered write: for one use, and for many. */
const JOIN_LIMIT = { once: 4 * 1024, kept: 64 * 1024 };
/** For each second. What is kept that long outlives V8's young generation, and costs full collections. */
const KEPT = { bytes: 2 * 1024 * 1024, responses: 128 };

/** What stays the same until `Date` changes. */
const current = {
  second: 0,
  dateLine: '',
  /** Ready responses as they go on the wire, by their heads. */
  joined: new Map<string, { body: Buffer | undefined; keepAlive: boolean; bytes: Buffer }>(),
  room: 0,
};

export interface WholeResponse {
  /** From `formatHead`. */
  readonly head: string;
  readonly body: Buffer | undefined;
  readonly hasDate: boolean;
  readonly keepAlive: boolean;
  /** Whether it is a ready response, which is likely to be sent again. */
  readonly isReady: boolean;
}

function join(head: string, body: Buffer | undefined): Buffer {
  const bytes = Buffer.allocUnsafe(head.length + (body?.length ?? 0));
  bytes.write(head, 'latin1');
  if (body) bytes.set(body, head.length);
  return bytes;
}

/** Completes the head with the lines that `node:http` would add. */
export function writeResponse(
  socket: Socket,
  { head, body, hasDate, keepAlive, isReady }: WholeResponse,
): void {
  const now = Date.now();
  const second = Math.floor(now / 1000);
  if (second !== current.second)
    Object.assign(current, {
      second,
      dateLine: `Date: ${new Date(now).toUTCString()}\r\n`,
      joined: new Map(),
      room: KEPT.bytes,
    });
  const known = isReady ? current.joined.get(head) : undefined;
  if (known && known.body === body && known.keepAlive === keepAlive) return void socket.write(known.bytes);

  const text =
    head +
    (hasDate ? '' : current.dateLine) +
    (keepAlive ? 'Connection: keep-alive\r\n\r\n' : 'Connection: close\r\n\r\n');
  const size = text.length + (body?.length ?? 0);
  const isKept =
    isReady && current.joined.size < KEPT.responses && size <= Math.min(JOIN_LIMIT.kept, current.room);
  if (isKept || size <= JOIN_LIMIT.once || !body) {
    const bytes = join(text, body);
    if (isKept) {
      current.joined.set(head, { body, keepAlive, bytes });
      current.room -= size;
    }
    return void socket.write(bytes);
  }
  socket.cork();
  socket.write(text, 'latin1');
  socket.write(body);
  socket.uncork();
}
