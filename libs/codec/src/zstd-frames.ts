import type { Chunks } from './through.ts';

const MAGIC = 0xfd2fb528;
const SKIPPABLE = 0x184d2a5;
/** Each frame costs a decoder. */
const MAX_FRAMES = 10_000;

/**
 * Splits zstd data into its frames (RFC 8878 §3.1), and throws if the last is cut short. Node's decoder
 * stops after one frame, and silently drops the rest. Read each frame to its end.
 */
export async function* zstdFrames(input: Chunks): AsyncGenerator<AsyncIterable<Buffer>> {
  const chunks = (async function* () {
    yield* input;
  })();
  let held: Buffer = Buffer.alloc(0);

  async function hasMore(): Promise<boolean> {
    while (held.length === 0) {
      const next = await chunks.next();
      if (next.done) return false;
      held = next.value;
    }
    return true;
  }
  async function* pass(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0;) {
      if (!(await hasMore())) throw new Error('the data ends in the middle of a frame');
      const piece = held.subarray(0, left);
      held = held.subarray(piece.length);
      left -= piece.length;
      yield piece;
    }
  }
  async function take(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for await (const piece of pass(length)) pieces.push(piece);
    return Buffer.concat(pieces);
  }
  async function* frame(magic: Buffer): AsyncGenerator<Buffer> {
    const descriptor = await take(1);
    const flags = descriptor.readUInt8(0);
    const isSingle = (flags >> 5) & 1;
    const idLength = (1 << (flags & 3)) >> 1;
    const sizeLength = flags >> 6 === 0 ? isSingle : 1 << (flags >> 6);
    yield Buffer.concat([magic, descriptor, await take(1 - isSingle + idLength + sizeLength)]);
    for (let isLast = false; !isLast;) {
      const header = await take(3);
      const bits = header.readUIntLE(0, 3);
      isLast = (bits & 1) === 1;
      yield header;
      yield* pass(((bits >> 1) & 3) === 1 ? 1 : bits >> 3);
    }
    if (flags & 4) yield await take(4);
  }

  try {
    let count = 0;
    do {
      if (++count > MAX_FRAMES) throw new Error(`more than ${MAX_FRAMES} frames`);
      const magic = await take(4);
      if (magic.readUInt32LE(0) === MAGIC) yield frame(magic);
      else if (magic.readUInt32LE(0) >>> 4 !== SKIPPABLE) throw new Error('not zstd');
      else for await (const skipped of pass((await take(4)).readUInt32LE(0))) void skipped;
    } while (await hasMore());
  } finally {
    chunks.return().catch(() => {});
  }
}
