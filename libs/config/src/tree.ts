export type Tree = Record<string, unknown>;

export function isTree(value: unknown): value is Tree {
  return Object.prototype.toString.call(value) === '[object Object]';
}
