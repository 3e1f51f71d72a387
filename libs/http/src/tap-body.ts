import { pipeline, Readable, Transform } from 'node:stream';
import type { Reply } from './reply.ts';

/** What all of a process's taps may hold at once. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;
let heldBytes = 0;

/** Calls `onWhole` with the reply's body, if that ends well within `limit` bytes. A stream still flows at its reader's pace. */
export function tapBody(reply: Reply, limit: number, onWhole: (body: Buffer) => void): void {
  const { body } = reply;
  if (Buffer.isBuffer(body) && body.length <= limit) return onWhole(body);
  if (!(body instanceof Readable) || Number(reply.headers['content-length']) > limit) return;
  let chunks: Buffer[] | undefined = [];
  let size = 0;
  const drop = (): void => {
    heldBytes -= size;
    [chunks, size] = [undefined, 0];
  };
  const tap = new Transform({
    transform(chunk: Buffer, _, done) {
      if (size + chunk.length > limit || heldBytes > MAX_HELD_BYTES) drop();
      if (chunks?.push(chunk)) [size, heldBytes] = [size + chunk.length, heldBytes + chunk.length];
      done(null, chunk);
    },
    flush(done) {
      if (chunks) onWhole(Buffer.concat(chunks, size));
      done();
    },
  });
  // The reader gets any error, since `pipeline` destroys the tap with it.
  pipeline(body, tap, drop);
  reply.body = tap.on('error', () => {});
}
