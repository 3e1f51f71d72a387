import { finished, PassThrough, type Readable } from 'node:stream';

/** What one worker may hold of bodies that are still arriving, or that slow clients have yet to read. */
const MAX_BYTES = 128 * 1024 * 1024;

export interface Collected {
  /** The same bytes, for the client that asked. */
  readonly stream: Readable;
  /** Undefined if the body broke off or exceeded a limit. */
  readonly whole: Promise<Buffer | undefined>;
}

/** Collects streamed bodies at the upstream's pace, so that a slow client does not hold up those that wait. */
export class BodyCollector {
  #bytes = 0;

  get isFull(): boolean {
    return this.#bytes >= MAX_BYTES;
  }

  /** If the client leaves, the body is still read, for `patience` milliseconds at most. */
  collect(source: Readable, limit: number, patience: number): Collected {
    const stream = new PassThrough().on('error', () => {});
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    let settle: (whole: Buffer | undefined) => void;
    const whole = new Promise<Buffer | undefined>((resolve) => (settle = resolve));
    let timer: NodeJS.Timeout | undefined;

    source.on('data', (chunk: Buffer) => {
      if (chunks && (size + chunk.length > limit || this.isFull)) settle((chunks = undefined));
      if (chunks) {
        chunks.push(chunk);
        size += chunk.length;
        this.#bytes += chunk.length;
      }
      if (stream.destroyed) return void (chunks ?? source.destroy());
      if (!stream.write(chunk) && !chunks) source.pause();
    });
    stream.on('drain', () => source.resume());
    const ended = new Promise<void>((resolve) =>
      finished(source, (error) => {
        clearTimeout(timer);
        settle(error || !chunks ? undefined : Buffer.concat(chunks, size));
        chunks = undefined;
        if (error) stream.destroy(error);
        else stream.end();
        resolve();
      }),
    );
    stream.on('close', () => {
      if (chunks) timer = setTimeout(() => source.destroy(), patience).unref();
      else source.destroy();
      void ended.then(() => (this.#bytes -= size));
    });
    return { stream, whole };
  }
}
