import { move, transferableSymbol, valueSymbol } from 'piscina';
import { encode } from './codecs.ts';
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

// Each output then has a buffer to itself, which `free` can take away.
Buffer.poolSize = 0;

/** Frees now what V8 would keep until this thread holds 64 MB of dead buffers. Node 20 cannot. */
function free(...views: (Uint8Array | undefined)[]): void {
  for (const buffer of new Set(views.map((view) => view?.buffer)))
    (buffer as { transfer?(length: number): unknown } | undefined)?.transfer?.(0);
}

export default function run({ source, recipe, dictionary }: Task): unknown {
  const startedAt = performance.now();
  const output = encode(source, recipe, dictionary);
  const done: Done = { output: new Uint8Array(output).buffer, ms: performance.now() - startedAt };
  free(source, dictionary, output);
  return move({ [transferableSymbol]: [done.output], [valueSymbol]: done });
}
