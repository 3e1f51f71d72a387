import { statSync } from 'node:fs';
import { readTextFile } from '@bellows/config';
import { ONLY_TEXT } from './syntax/parse.ts';

/**
 * Decides by the file's extension, or else by its first line. A pipe can be read only once, so it is assumed to be
 * YAML.
 */
export function isApacheFile(path: string): boolean {
  if (/\.(ya?ml|json)$/i.test(path)) return false;
  if (/\.(conf|htaccess)$/i.test(path)) return true;
  const first = statSync(path, { throwIfNoEntry: false })?.isFile()
    ? /^[ \t]*([^#\s].*)/m.exec(readTextFile(path, ONLY_TEXT))?.[1]
    : undefined;
  return /^(<\w|\w+[ \t]+[^:\s])/.test(first ?? '');
}
