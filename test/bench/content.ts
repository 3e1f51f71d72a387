import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { apacheManual } from '../support/debian.ts';
import { filesIn } from '../support/folder.ts';
import { npmPackage } from '../support/npm.ts';

/** The English page of the Apache manual that is nearest to 32 kB, and React's 132 kB DOM script. */
export function samples() {
  const distance = (path) => Math.abs(statSync(path).size - 32_000);
  const [page] = filesIn(join(apacheManual(), 'en')).sort((a, b) => distance(a) - distance(b));
  return {
    'page.html': readFileSync(page),
    'script.js': readFileSync(join(npmPackage('react-dom@18.3.1'), 'umd/react-dom.production.min.js')),
  };
}

/** The files, each with the `.br` that a build would put beside it. */
export function withPrebuilt(files) {
  return {
    ...files,
    ...Object.fromEntries(
      Object.entries(files).map(([name, source]) => [`${name}.br`, brotliCompressSync(source)]),
    ),
  };
}
