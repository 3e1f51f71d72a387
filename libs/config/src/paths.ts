import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { childOf, nodeAt, type SchemaNode } from './catalog.ts';
import { isOff } from './fields.ts';
import { isTree } from './tree.ts';

/** Makes every file path in an unvalidated value absolute. `key` is the value's position in the settings. */
export function withAbsolutePaths(value: unknown, key: readonly string[], base: string): unknown {
  function walk(given: unknown, node: SchemaNode | undefined): unknown {
    if (Array.isArray(given)) return given.map((item) => walk(item, node?.items));
    if (isTree(given))
      return Object.fromEntries(
        Object.entries(given).map(([name, child]) => [name, walk(child, childOf(node, name))]),
      );
    if (typeof given !== 'string' && typeof given !== 'number') return given;
    const path = String(given).trim();
    if (node?.items?.format === 'path') return walk(path.split(',').filter(Boolean), node);
    if (node?.anyOf && (path === '-' || isOff(path))) return given;
    const isPath = (node?.anyOf?.[0] ?? node)?.format === 'path' && path !== '';
    return isPath ? resolve(base, path.replace(/^~(?=\/|$)/, homedir)) : given;
  }
  return walk(value, nodeAt(key));
}
