import { basename, dirname } from 'node:path';
import { statFor, type Mapped } from '@bellows/rules';
import type { RequestContext } from '../context.ts';

/** Divides a path as Apache does. The file ends at the first name that is not a folder, whether or not it exists. */
export function splitPathInfo(
  { request, site }: RequestContext,
  given: Mapped,
): [mapped: Mapped, pathInfo: string] {
  const { root, path, prefix } = given;
  const stat = (name: string): ReturnType<typeof statFor> => statFor(request, site.stats, name);
  if (stat(root + path)) return [given, ''];
  // An alias may name a file.
  if (prefix !== undefined && stat(root)?.isFile())
    return [{ root: dirname(root), path: `/${basename(root)}${path}` }, path];
  for (let end = path.indexOf('/', 1); end !== -1; end = path.indexOf('/', end + 1))
    if (!stat(root + path.slice(0, end))?.isDirectory()) return [given, path.slice(end)];
  return [given, ''];
}

export const withoutEnd = (path: string, end: string): string => path.slice(0, path.length - end.length);
