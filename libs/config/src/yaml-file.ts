import { errorMessage } from '@bellows/files/system-error';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from 'yaml';
import type { SettingsFile } from './load.ts';
import { readTextFile } from './text-file.ts';
import { UserError } from './user-error.ts';

const MAX_NESTING = 32;
const QUOTE_GLOBS = 'A value that starts with * needs quotes, as in "*.js"';
const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces',
  DUPLICATE_KEY: 'Remove or merge the repeated key',
  BAD_ALIAS: QUOTE_GLOBS,
  BAD_DQ_ESCAPE: 'Put a Windows path in single quotes',
  MULTIPLE_DOCS: 'Remove the "---" line',
};

export function readYamlFile(path: string): SettingsFile {
  const text = readTextFile(path);
  const lineCounter = new LineCounter();
  const at = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`;
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });

  const [error] = document.errors;
  if (error) {
    const hint = HINTS[error.code];
    throw new UserError(`${at(error.pos[0])}: not valid YAML: ${error.message}${hint ? `. ${hint}` : ''}`);
  }
  if (document.contents !== null && !isMap(document.contents) && document.contents.toString() !== 'null') {
    throw new UserError(`${at(document.contents.range[0])}: expected settings such as "port: 8080"`);
  }
  visit(document, {
    Alias(_, alias, parents) {
      const target = alias.resolve(document);
      if (target && !parents.includes(target)) return;
      throw new UserError(`${at(alias.range?.[0])}: this value names no earlier anchor. ${QUOTE_GLOBS}`);
    },
    Collection(_, collection, parents) {
      if (parents.length > 2 * MAX_NESTING)
        throw new UserError(`${at(collection.range?.[0])}: nested too deeply`);
    },
  });

  function locate(keys: readonly string[]): string {
    let node: unknown = document.contents;
    let offset = 0;
    for (const key of keys) {
      const item: unknown = isSeq(node) ? node.items[Number(key)] : undefined;
      if (isNode(item)) {
        [node, offset] = [item, item.range?.[0] ?? offset];
        continue;
      }
      const pair = isMap(node) ? node.items.find((item) => String(item.key) === key) : undefined;
      if (!pair || !isScalar(pair.key)) break;
      offset = pair.key.range?.[0] ?? offset;
      node = pair.value;
    }
    return at(offset);
  }

  try {
    return { values: (document.toJS() ?? {}) as Record<string, unknown>, locate };
  } catch (cause) {
    throw new UserError(`${path}: not valid YAML: ${errorMessage(cause)}`);
  }
}
