export type Tree = Record<string, unknown>;

export function isTree(value: unknown): value is Tree {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/**
 * Deep merge: groups and maps are merged, lists under the dotted `additive` keys are appended, and other values
 * are replaced.
 */
export function merge<T extends object>(
  base: T,
  changes: object,
  additive: readonly string[] = [],
  prefix = '',
): T {
  const merged = { ...base } as Tree;
  for (const [name, value] of Object.entries(changes) as [string, unknown][]) {
    const old = merged[name];
    if (additive.includes(prefix + name)) merged[name] = [...(old as unknown[]), ...(value as unknown[])];
    else
      merged[name] = isTree(old) && isTree(value) ? merge(old, value, additive, `${prefix}${name}.`) : value;
  }
  return merged as T;
}
