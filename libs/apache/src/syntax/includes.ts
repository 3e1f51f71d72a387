import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { UserError } from '@bellows/config';
import { errorCause, errorCode } from '@bellows/files';
import { hasWildcard, wildcardSource } from '@bellows/rules';

const MAX_MATCHES = 10_000;

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    throw error;
  }
}

/** Expands an absolute path or glob to files, in Apache's order. A folder is expanded recursively. */
export function filesMatching(glob: string): string[] {
  const [files, seen] = [[] as string[], new Set<string>()];
  let steps = 0;
  function collect(path: string, segments: readonly string[]): void {
    if (++steps > MAX_MATCHES)
      throw new UserError(`${glob} reaches more than ${MAX_MATCHES} files and folders`);
    const [segment, ...rest] = segments;
    if (segment === undefined) {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isFile()) files.push(path);
      if (!stats?.isDirectory() || seen.has(realpathSync(path))) return;
      seen.add(realpathSync(path));
      for (const name of namesIn(path)) collect(join(path, name), []);
    } else if (hasWildcard(segment)) {
      const matches = new RegExp(`^${segment.startsWith('.') ? '' : '(?!\\.)'}${wildcardSource(segment)}$`);
      for (const name of namesIn(path)) if (matches.test(name)) collect(join(path, name), rest);
    } else {
      collect(join(path, segment), rest);
    }
  }
  try {
    collect(sep, glob.split(sep).filter(Boolean));
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`cannot read ${glob}: ${errorCause(error)}`);
  }
  return files;
}
