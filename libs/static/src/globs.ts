import picomatch from 'picomatch';
import { hasHashedName } from './hashed-names.ts';

type PathTest = (path: string) => boolean;

/**
 * Tests a path under the root. As in `.gitignore`, a glob with no slash matches at any depth, one
 * that ends in a slash matches a whole folder, and `!` excludes matches.
 */
export function createGlobFilter(globs: readonly string[]): PathTest {
  const anchor = (glob: string): string =>
    (glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`).replace(/(^|\/)$/, '$1**');
  const wanted = globs.filter((glob) => !glob.startsWith('!')).map(anchor);
  const ignore = globs.filter((glob) => glob.startsWith('!')).map((glob) => anchor(glob.slice(1)));
  if (wanted.length === 0) return () => false;
  const matches = picomatch(wanted, { dot: true, ignore });
  return (path) => matches(path.slice(1));
}

/** Like `createGlobFilter`, for `static.immutable`, where `auto` stands for hashed names. */
export function createImmutableFilter(globs: readonly string[]): PathTest {
  const others = globs.filter((glob) => glob.toLowerCase() !== 'auto');
  const matches = createGlobFilter(others);
  if (others.length === globs.length) return matches;
  const isExcluded = createGlobFilter(
    others.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1)),
  );
  return (path) => matches(path) || (hasHashedName(path) && !isExcluded(path));
}
