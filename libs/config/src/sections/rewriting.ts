// How lists of rewrites are applied and inherited.
import { verbatim } from '../conditions.ts';
import {
  filePath,
  groups,
  integer,
  map,
  matching,
  oneOf,
  optional,
  required,
  section,
  setting,
  text,
  toggle,
} from '../fields.ts';

const order = oneOf('off', 'after', 'before');
type Order = ReturnType<typeof order.read>;

export const rewriting = section({
  enabled: setting(toggle, true, 'Apply `rewrites`.'),
  base: optional(
    matching(/^\//, 'a path that starts with /'),
    "The URL path of a rule's `directory`, for relative results.",
  ),
  inherit: optional(
    order,
    'Apply the outer rewrites `after` or `before` these, or not (`off`). Default: `after` for a site, and `off` for a rule.',
  ),
  passDown: setting(order, 'off', 'The same, for every site or rule within this one.'),
  ignorePassedDown: setting(toggle, false, 'Ignore an outer `passDown`.'),
  inheritBase: setting(toggle, false, "Use an outer rule's `base`."),
  withoutSlash: setting(
    toggle,
    false,
    "Apply a folder's rewrites to its own URL without the trailing slash.",
  ),
  subrequests: setting(
    toggle,
    false,
    "Apply a site's rewrites to index files, fallbacks and error pages too.",
  ),
  passOriginal: setting(
    toggle,
    false,
    'Send `upstream` the target that the client asked for, and not the rewritten one. It implies `guardOriginal`.',
  ),
  guardOriginal: setting(
    toggle,
    false,
    "Apply the access rules of the client's own path too, where a site's rewrite has replaced it.",
  ),
  limit: setting(integer(1, 100), 10, 'Maximum internal redirects for one request. It then gets 500.'),
  maps: groups(
    {
      name: required(text, 'The name in `${name:key}`.'),
      file: optional(filePath, 'A file of `key value` lines. It is read again when it changes.'),
      values: optional(map(verbatim, verbatim), 'In place of a file: the values by their keys.'),
      ignoreCase: optional(toggle, 'Ignore letter case in the keys of `values`.'),
      random: optional(toggle, 'Pick one of the alternatives in a value such as `a|b`.'),
      function: optional(
        oneOf('tolower', 'toupper', 'escape', 'unescape', 'escape-path', 'escape-component'),
        'In place of a file: `tolower`, `toupper`, `escape` or `unescape`; or for a part of an `escaped` URL, `escape-path` or `escape-component`.',
      ),
    },
    'Lookup tables for templates.',
    (each) =>
      ['file', 'values', 'function'].filter((name) => name in each).length === 1
        ? undefined
        : 'give either a file, values or a function',
  ),
});

/** The list that applies where `own` is nested in `outer`. */
export function inheritRewrites<T>(
  own: readonly T[],
  outer: readonly T[],
  { passDown }: { passDown: Order },
  { inherit, ignorePassedDown }: { inherit?: Order; ignorePassedDown: boolean },
  usual: Order,
): T[] {
  const asked = [inherit ?? usual, ignorePassedDown ? 'off' : passDown];
  if (asked.includes('after')) return [...own, ...outer];
  return asked.includes('before') ? [...outer, ...own] : [...own];
}
