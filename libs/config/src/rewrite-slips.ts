// Finds rewrites that are valid, but cannot do what they seem to.
import type { Config } from './config.ts';
import { groupCountOf } from './pattern.ts';
import { layersOf } from './sites.ts';
import { allPartsOf, parseTemplate } from './syntax/template.ts';

/** A pattern whose only branch needs a letter first. An earlier rewrite may have left a URL, which starts with one. */
const NEEDS_LETTER = /^(\(\?i\))?\^(?!http)\w(?![?*{])[^|]*$/;

export function findRewriteSlips(config: Config): string[] {
  return layersOf(config).flatMap(([key, { rewrites = [] }]) =>
    rewrites.flatMap(({ name, within, pattern = '', not, to = '' }) => {
      const groups = not ? -1 : groupCountOf(pattern);
      const isMissing = allPartsOf(parseTemplate(to)).some(
        (part) => typeof part === 'object' && 'group' in part && part.of === 'rule' && part.group > groups,
      );
      const isUnreachable =
        !key.includes('rules') && within === undefined && !not && NEEDS_LETTER.test(pattern);
      return [
        ...(isUnreachable
          ? [`${name}: the rewrite never applies, since a site's paths start with a slash.`]
          : []),
        ...(isMissing || to.includes('$<')
          ? [`${name}: the rewrite uses a group that is not one of its pattern's $0 to $9.`]
          : []),
      ];
    }),
  );
}
