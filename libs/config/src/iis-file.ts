import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { readStart } from './text-file.ts';

const NAME = /^(web\.config|applicationhost\.config|metabase\.xml)$/i;
/** An Apache file may start with `<` too, but with none of these. */
const XML_START = /^\s*<(\?xml|!|configuration\b|system\.web|rewrite\b|MBProperty\b|IIs)/i;

/**
 * Decides by the file's name, or else by its start. It is here, and not in `libs/iis`, so that a process with other
 * settings never loads that code. A pipe can be read only once, so it is not examined.
 */
export function isIisFile(path: string): boolean {
  if (/\.(ya?ml|json)$/i.test(path)) return false;
  if (NAME.test(basename(path))) return true;
  return isFile(path) && XML_START.test(readStart(path));
}

/** The file's reader reports why it cannot be examined. */
function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
