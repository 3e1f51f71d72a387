import picomatch from 'picomatch';

/**
 * Tests a path under the root. As in `.gitignore`, a glob with no slash matches at any depth, one
 * that ends in a slash matches a whole folder, and `!` excludes matches.
 */
export function createGlobFilter(globs: readonly string[]): (path: string) => boolean {
  const anchor = (glob: string): string =>
    (glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`).replace(/(^|\/)$/, '$1**');
  const wanted = globs.filter((glob) => !glob.startsWith('!')).map(anchor);
  const ignore = globs.filter((glob) => glob.startsWith('!')).map((glob) => anchor(glob.slice(1)));
  if (wanted.length === 0) return () => false;
  const matches = picomatch(wanted, { dot: true, ignore });
  return (path) => matches(path.slice(1));
}
