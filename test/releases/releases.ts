// The releases that today's code must stay compatible with. Each is a folder in `recorded`, written by record.ts.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const RECORDED = join(import.meta.dirname, 'recorded');

export const recordedReleases = () =>
  readdirSync(RECORDED).map((name) => {
    const read = (file) => JSON.parse(readFileSync(join(RECORDED, name, `${file}.json`), 'utf8'));
    return { name, commit: read('release').commit, interface: read('interface'), sample: read('sample') };
  });

/** JSON with one line for each member of the first two levels, so that the files can be searched and compared. */
function formatted(value, indent = '') {
  if (indent.length > 2 || typeof value !== 'object') return JSON.stringify(value);
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, member]) =>
      `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${formatted(member, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

/** Returns the folder. */
export function saveRelease(name, files) {
  const path = join(RECORDED, name);
  mkdirSync(path, { recursive: true });
  for (const [file, value] of Object.entries(files))
    writeFileSync(join(path, `${file}.json`), `${formatted(value)}\n`);
  return path;
}
