import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const made = [];
process.on('exit', () =>
  made.forEach((path) => rmSync(path, { recursive: true, force: true, maxRetries: 3 })),
);

/** A temporary folder with these files in it, removed when the test process ends. */
export function folder(files = {}) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'bellows-test-')));
  made.push(path);
  write(path, files);
  return path;
}

export function write(root, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
}

export function filesIn(root) {
  return readdirSync(root, { recursive: true })
    .map((name) => join(root, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** The paths of the variants and the stored responses in a cache directory. */
export function entriesIn(cacheDir) {
  return filesIn(cacheDir).filter((path) => /[0-9a-f]{64}-(\w+-\d+|response|identity)$/.test(path));
}
