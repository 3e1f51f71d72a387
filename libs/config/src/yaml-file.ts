import { errorMessage } from '@bellows/files';
import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  parseDocument,
  Parser,
  visit,
  type Document,
  type YAMLError,
} from 'yaml';
import type { SettingsFile } from './settings-file.ts';
import { readTextFile } from './text-file.ts';
import { UserError } from './user-error.ts';

const MAX_NESTING = 32;
const UNICODE_SPACE = /(?! )[\p{Zs}\u200b\u2060\ufeff]/gu;
const QUOTE_GLOBS = 'A value that starts with * needs quotes, as in "*.js"';
const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces',
  DUPLICATE_KEY: 'Remove or merge the repeated key',
  BAD_ALIAS: QUOTE_GLOBS,
  BAD_DQ_ESCAPE: 'Put a Windows path in single quotes',
  MULTIPLE_DOCS: 'Remove the "---" line',
};

/** Checks the depth before the tree is built, which for a megabyte of brackets would take far more memory. */
function refuseDeepNesting(text: string, path: string): void {
  const parser = new Parser();
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The document and the current value are on the stack too.
    if (parser.stack.length > MAX_NESTING + 2)
      throw new UserError(`${path}:${text.slice(0, parser.offset).split('\n').length}: nested too deeply`);
  }
}

/**
 * Rejects Unicode spaces where YAML needs a plain one, as pasted from web pages. In quotes and blocks they are
 * allowed.
 */
function refuseUnicodeSpaces(text: string, document: Document, at: (offset: number) => string): void {
  const literals: [number, number, number][] = [];
  visit(document, {
    Scalar: (_, { type, range }) => void (type !== 'PLAIN' && range && literals.push(range)),
  });
  let count = 0;
  for (const match of text.matchAll(UNICODE_SPACE)) {
    // Each match costs a pass over its line, and a file with this many is using them as text.
    if (++count > 1000) return;
    const { index } = match;
    const before = text.slice(text.lastIndexOf('\n', index) + 1, index);
    const isSyntax =
      /(^|[:,[{-])$/.test(before.trimEnd()) || /^.? *[:\n]/.test(text.slice(index, index + 20));
    if (!isSyntax || /(^|\s)#/.test(before) || literals.some(([start, end]) => start < index && index < end))
      continue;
    const code = match[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    const name = code === '00A0' ? 'a no-break space' : 'an invisible character';
    throw new UserError(`${at(index)}: this line has ${name} (U+${code}). Replace it with an ordinary space`);
  }
}

export function readYamlFile(path: string): SettingsFile {
  const text = readTextFile(path);
  refuseDeepNesting(text, path);
  const lineCounter = new LineCounter();
  const at = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`;
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });

  refuseUnicodeSpaces(text, document, at);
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
