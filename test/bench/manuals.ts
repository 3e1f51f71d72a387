import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { apacheManual, unpacked } from '../support/debian.ts';

/** Each gives its folder, and the start of the paths of its English pages. */
export const MANUALS = {
  Apache: () => [apacheManual(), 'en/'],
  Python: () => [join(unpacked('python3.11-doc'), 'usr/share/doc/python3.11/html'), ''],
  PostgreSQL: () => [join(unpacked('postgresql-doc-15'), 'usr/share/doc/postgresql-doc-15/html'), ''],
};

/** A manual's files by URL path: the `known` pages, a fifth that is `added` later, and the styles, scripts and images. */
export function splitManual(name) {
  const [root, start] = MANUALS[name]();
  const parts = { known: {}, added: {}, assets: {} };
  for (const path of readdirSync(root, { recursive: true }).sort()) {
    const isPage = path.endsWith('.html');
    const isWanted = isPage ? path.startsWith(start) : /\.(css|js|png|gif|svg)$/.test(path);
    if (!isWanted || !lstatSync(join(root, path)).isFile()) continue;
    const isAdded = createHash('md5').update(path).digest()[0] % 5 === 0;
    parts[isPage ? (isAdded ? 'added' : 'known') : 'assets'][`/${path}`] = readFileSync(join(root, path));
  }
  return parts;
}
