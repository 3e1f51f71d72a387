import type { CodecStream } from './codecs.ts';

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Runs chunks through a codec. Each is consumed before the next is read, so they may share a buffer. */
export async function* through(input: Chunks, codec: CodecStream): AsyncGenerator<Buffer> {
  async function feed(): Promise<void> {
    for await (const chunk of input) {
      await new Promise<void>((resolve, reject) =>
        codec.write(chunk, (error) => (error ? reject(error) : resolve())),
      );
    }
    codec.end();
  }
  feed().catch((error: Error) => codec.destroy(error));
  try {
    yield* codec as AsyncIterable<Buffer>;
  } finally {
    codec.destroy();
  }
}
