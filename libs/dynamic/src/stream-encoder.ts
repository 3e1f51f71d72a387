import { pipeline, type Readable } from 'node:stream';
import { createEncoder, flushEncoder, type Preset } from '@bellows/codec';
import type { Metrics } from '@bellows/telemetry';

/** 512 KiB, since an event stream keeps its encoder for hours. */
const WINDOW_LOG = 19;

export interface EncodedStream {
  readonly stream: Readable;
  /** Sends what has been written to the source so far, without waiting for the flush interval. */
  readonly flush: () => void;
}

/** One engine's streaming encoders, of which only so many may be open. */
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
  encode(source: Readable, preset: Preset, interval: number): EncodedStream | undefined {
    if (this.#open >= this.#limit) return undefined;
    const encoder = createEncoder(preset, WINDOW_LOG);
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
    // Its reader hears of any error, since `pipeline` destroys the encoder with it.
    pipeline(source, encoder, () => {});
    source.on('data', () => (timer ??= setTimeout(flushNow, interval)));
    // By the next turn of the event loop, the source has passed on what it holds.
    return {
      stream: encoder.on('error', () => {}),
      flush: () => void setImmediate(() => timer && flushNow()),
    };
  }
}
