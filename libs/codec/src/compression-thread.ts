import { buffer } from 'node:stream/consumers';
import { free } from '@bellows/files';
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { createEncoder, encode, flushEncoder, ZSTD_WINDOW_LOG } from './codecs.ts';
import type { Preset } from './codings.ts';

export { train } from './training/train.ts';

export interface CompressionTask {
  source: Uint8Array;
  preset: Preset;
  dictionary: Uint8Array | undefined;
  inSteps: boolean;
}

export interface CompressionResult {
  output: ArrayBuffer;
  ms: number;
  /** Less than `ms` when the thread had to share its core. */
  cpuMs: number;
}

// Disables Buffer pooling, so that each output has its own ArrayBuffer for `free` to detach.
Buffer.poolSize = 0;

/** Brotli's best level takes under a second for this much. */
const STEP = 512 * 1024;

/** Each flush costs a few bytes, and ends the native call that an exiting process would wait for. */
function encodeInSteps(source: Uint8Array, preset: Preset): Promise<Buffer> {
  const encoder = createEncoder(preset, ZSTD_WINDOW_LOG);
  for (let at = 0; at < source.length; at += STEP) {
    encoder.write(source.subarray(at, at + STEP));
    flushEncoder(encoder, preset.coding);
  }
  return buffer(encoder.end());
}

export default async function run({
  source,
  preset,
  dictionary,
  inSteps,
}: CompressionTask): Promise<unknown> {
  const [startedAt, cpu] = [performance.now(), process.threadCpuUsage?.()];
  const isStepped = inSteps && !dictionary && source.length > STEP;
  const output = isStepped ? await encodeInSteps(source, preset) : encode(source, preset, dictionary);
  const ms = performance.now() - startedAt;
  // Steps run on libuv's threads, and Node 20 cannot measure one thread.
  const used = cpu && !isStepped ? process.threadCpuUsage(cpu) : undefined;
  const cpuMs = used ? (used.user + used.system) / 1000 : ms;
  const done: CompressionResult = { output: new Uint8Array(output).buffer, ms, cpuMs };
  free(source, dictionary, output);
  return move({ [transferableSymbol]: [done.output], [valueSymbol]: done });
}
