import { move, transferableSymbol, valueSymbol } from 'piscina';
import { compress } from './codecs.ts';
import type { Recipe } from './codings.ts';

export interface Task {
  source: Uint8Array;
  recipe: Recipe;
  dictionary: Uint8Array | undefined;
}

export interface Done {
  output: ArrayBuffer;
  ms: number;
}

export default function run({ source, recipe, dictionary }: Task): unknown {
  const startedAt = performance.now();
  const done: Done = {
    output: compress(source, recipe, dictionary).buffer,
    ms: performance.now() - startedAt,
  };
  // Frees this thread's copy now, and not at some later collection. Node 20 cannot.
  (source.buffer as { transfer?(length: number): unknown }).transfer?.(0);
  return move({ [transferableSymbol]: [done.output], [valueSymbol]: done });
}
