import { pipeline, type Readable } from 'node:stream';
import { createEncoder, flushEncoder, type Preset } from '@bellows/codec';
import type { Metrics } from '@bellows/telemetry';

/** A 512 KiB window limits memory, since an event stream keeps its encoder for hours. */
const WINDOW_LOG = 19;

export interface EncodedStream {
  readonly stream: Readable;
  /** Sends what has been written to the source so far, without waiting for the flush interval. */
  readonly flush: () => void;
}

/** Creates one engine's streaming encoders, and limits how many are open. */
export class StreamEncoders {
  readonly #limit: number;
  readonly #metrics: Metrics;
  #open = 0;

  constructor(limit: number, metrics: Metrics) {
    this.#limit = limit;
    this.#metrics = metrics;
  }

  /**
   * Undefined when too many are open. No byte waits in the encoder longer than `interval` milliseconds.
   * Destroying either stream destroys the other.
   */
  encode(source: Readable, preset: Preset, interval: number, dictionary?: Buffer): EncodedStream | undefined {
    if (this.#open >= this.#limit) return undefined;
    const encoder = createEncoder(preset, WINDOW_LOG, dictionary);
    let timer: NodeJS.Timeout | undefined;
    const flushNow = (): void => {
      clearTimeout(timer);
      timer = undefined;
      if (encoder.writable) flushEncoder(encoder, preset.coding);
    };
    this.#metrics.streams.of().value = ++this.#open;
    this.#metrics.compressions.of('stream').value++;
    encoder.on('close', () => {
      clearTimeout(timer);
      this.#metrics.streams.of().value = --this.#open;
    });
    // The reader gets any error, since `pipeline` destroys the encoder with it.
    pipeline(source, encoder, () => {});
    source.on('data', () => (timer ??= setTimeout(flushNow, interval)));
    // The flush waits one turn of the event loop, so that the source has passed on its buffered data.
    return {
      stream: encoder.on('error', () => {}),
      flush: () => void setImmediate(() => timer && flushNow()),
    };
  }
}
