import type { Coding } from '@bellows/config';
import { createDecoder, createRawInflate } from './codecs.ts';
import { through, type Chunks } from './through.ts';
import { zstdFrames } from './zstd-frames.ts';

/** Decodes an untrusted body. Throws if it is truncated or corrupt. */
export async function* decode(input: Chunks, coding: Coding): AsyncGenerator<Buffer> {
  if (coding === 'zstd') {
    for await (const frame of zstdFrames(input)) yield* through(frame, createDecoder(coding));
    return;
  }
  const rest = (async function* () {
    yield* input;
  })();
  const first = await rest.next();
  if (first.done) throw new Error('the body is empty');
  // Some senders omit the zlib wrapper, whose first byte always has 8 in its low four bits.
  const decoder =
    coding === 'deflate' && ((first.value[0] ?? 8) & 15) !== 8 ? createRawInflate() : createDecoder(coding);
  const head = first.value;
  let fed = 0;
  async function* all(): AsyncGenerator<Buffer> {
    fed = head.length;
    yield head;
    for (let next = await rest.next(); !next.done; next = await rest.next()) {
      fed += next.value.length;
      yield next.value;
    }
  }
  try {
    yield* through(all(), decoder);
    // A decoder stops at the end of its stream, and reports no error for trailing bytes.
    if (decoder.bytesWritten < fed || !(await rest.next()).done)
      throw new Error('bytes follow the end of the data');
  } finally {
    rest.return().catch(() => {});
  }
}
