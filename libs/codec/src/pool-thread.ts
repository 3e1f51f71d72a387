import { move } from 'piscina';
import { compress } from './codecs.ts';
import type { Recipe } from './codings.ts';

export interface Task {
  source: Uint8Array;
  recipe: Recipe;
}

export default function run({ source, recipe }: Task): unknown {
  return move(compress(source, recipe).buffer);
}
