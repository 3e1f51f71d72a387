import { pipeline, type Readable } from 'node:stream';
import { createEncoder, flushEncoder } from '@bellows/codec/codecs';
import type { Recipe } from '@bellows/codec/codings';
import { metrics } from '@bellows/telemetry/metrics';

/** 512 KiB, since an event stream keeps its encoder for hours. */
const WINDOW_LOG = 19;

export const openEncoders = metrics.streams.of();

/** No byte waits in the encoder longer than `flush` milliseconds. Destroying either stream destroys the other. */
export function encodeStream(source: Readable, recipe: Recipe, flush: number): Readable {
  const encoder = createEncoder(recipe, WINDOW_LOG);
  let timer: NodeJS.Timeout | undefined;
  const flushNow = (): void => {
    timer = undefined;
    if (encoder.writable) flushEncoder(encoder, recipe.coding);
  };
  openEncoders.value++;
  metrics.compressions.of('stream').value++;
  encoder.on('close', () => {
    clearTimeout(timer);
    openEncoders.value--;
  });
  // Its reader hears of any error, since `pipeline` destroys the encoder with it.
  pipeline(source, encoder, () => {});
  source.on('data', () => (timer ??= setTimeout(flushNow, flush)));
  return encoder.on('error', () => {});
}
