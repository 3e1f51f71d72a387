import { isDeepStrictEqual } from 'node:util';
import { isTree, type Tree } from '@bellows/config';

/** These are trees, but a rule's replaces the outer one whole. */
const WHOLE = ['require', 'admit'];

/** The settings in `inner` that differ from `outer`, without undefined values and empty groups. */
export function changesFrom(outer: Tree, inner: Tree): Tree {
  const changes = Object.entries(inner).flatMap(([name, value]): [string, unknown][] => {
    const old = Object.hasOwn(outer, name) ? outer[name] : undefined;
    if (value === undefined || isDeepStrictEqual(value, old)) return [];
    if (!isTree(value) || WHOLE.includes(name)) return [[name, value]];
    const within = changesFrom(isTree(old) ? old : {}, value);
    return Object.keys(within).length === 0 ? [] : [[name, within]];
  });
  return Object.fromEntries(changes);
}
