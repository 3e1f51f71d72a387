import { lstatSync, type Stats } from 'node:fs';
import { sameStamp, stampOf, type StatCache } from '@bellows/files';
import { asText, type Request } from '@bellows/http';
import type { ConditionContext } from '../condition-context.ts';

/** A folder changes whenever its entries do, and only its being a folder is tested. */
function staysAs(cache: StatCache, path: string, stats: Stats | undefined): (receivedAt: number) => boolean {
  const stamp = stats && !stats.isDirectory() ? stampOf(stats) : undefined;
  const isFolder = stats?.isDirectory();
  return (receivedAt) => {
    const now = cache.statOrNothing(path, receivedAt);
    return stamp && now ? sameStamp(stamp, now) : !stamp && now?.isDirectory() === isFolder;
  };
}

/** A `stat` for a request. A ready response then holds only while the result does. The path is the condition's id. */
export function statFor(
  { receivedAt, recorder }: Request,
  cache: StatCache,
  path: string,
): Stats | undefined {
  const stats = cache.statOrNothing(path, receivedAt);
  recorder?.dependOn(staysAs(cache, path, stats), path);
  return stats;
}

/** `path` is in bytes. */
export function statOf({ request, site }: ConditionContext, path: string): Stats | undefined {
  const text = asText(path);
  const spelled = text.startsWith('/') ? site.spellings?.find(request, '', text) : undefined;
  return statFor(request, site.stats, spelled ?? text);
}

function isLink(context: ConditionContext, path: string): boolean {
  try {
    const isSo = lstatSync(asText(path), { throwIfNoEntry: false })?.isSymbolicLink() === true;
    if (isSo) context.request.recorder?.cancel();
    // A link that later takes the place of a file or of nothing changes this result.
    else statOf(context, path);
    return isSo;
  } catch {
    return false;
  }
}

export const FILE_TESTS = {
  exists: (context, path) => statOf(context, path) !== undefined,
  file: (context, path) => statOf(context, path)?.isFile() === true,
  folder: (context, path) => statOf(context, path)?.isDirectory() === true,
  link: isLink,
  'nonempty-file': (context, path) => FILE_TESTS.file(context, path) && statOf(context, path)?.size !== 0,
  executable: (context, path) => ((statOf(context, path)?.mode ?? 0) & 0o111) !== 0,
  'accessible-file': (context, path) => path !== '' && context.lookUp('file', path) !== undefined,
  'accessible-url': (context, path) => path !== '' && context.lookUp('url', path) !== undefined,
} as Record<FileTest, (context: ConditionContext, path: string) => boolean>;

type FileTest =
  | 'exists'
  | 'file'
  | 'folder'
  | 'link'
  | 'nonempty-file'
  | 'executable'
  | 'accessible-file'
  | 'accessible-url';
