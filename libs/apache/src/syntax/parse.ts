import type { Report } from '@bellows/config';

export const MAX_DEPTH = 32;
/** Lines that are only shown to people, and so may be read as Windows-1252. */
export const ONLY_TEXT = /^[ \t]*(#|(AuthName|ServerAdmin)\s)/i;

/** A directive, or with `children` a section. */
export interface Node {
  readonly name: string;
  /** All that follows the name, not yet split. */
  readonly text: string;
  /** `file:line`. */
  readonly at: string;
  readonly children?: Node[];
  /**
   * Set on a conditional section that is false in Bellows. `unloaded`: as far as the file shows, it is false in
   * Apache too. `unknown`: it may be true in Apache.
   */
  readonly skipped?: 'unloaded' | 'unknown';
}

function* logicalLines(text: string): Generator<[line: string, number: number]> {
  let [held, start] = ['', 0];
  for (const [index, line] of `${text}\n`.split('\n').entries()) {
    if (held === '') start = index + 1;
    if (line.endsWith('\\')) {
      held += line.slice(0, -1);
    } else {
      yield [(held + line).trim(), start];
      held = '';
    }
  }
}

export function parse(text: string, file: string, report: Report): Node[] {
  const top: Node[] = [];
  const open: Node[] = [];
  for (const [line, number] of logicalLines(text)) {
    if (line === '' || line.startsWith('#')) continue;
    const at = `${file}:${number}`;
    const [, sign, name = '', rest = ''] = /^(<\/?)?([^\s>]*)(.*)$/s.exec(line) ?? [];
    const parent = open.at(-1);
    if (sign === '</') {
      if (parent?.name.toLowerCase() !== name.toLowerCase())
        report.problem(
          at,
          parent
            ? `expected </${parent.name}>, for ${parent.at}, but found </${name}>`
            : `</${name}> closes nothing`,
        );
      open.pop();
      continue;
    }
    if (sign && !rest.includes('>')) report.problem(at, `<${name} lacks its closing ">"`);
    const node = sign
      ? { name, at, text: rest.slice(0, Math.max(0, rest.lastIndexOf('>'))).trim(), children: [] }
      : { name, at, text: rest.trim() };
    (parent?.children ?? top).push(node);
    if (sign && open.push(node) > MAX_DEPTH) {
      report.problem(at, `sections are nested more than ${MAX_DEPTH} deep`);
      return [];
    }
  }
  for (const { name, at } of open) report.problem(at, `<${name}> is never closed`);
  return top;
}

/** Splits as Apache does: quotes hold spaces, and a backslash escapes only itself and the quote. */
export function splitArguments(text: string): string[] {
  return [...text.matchAll(/"((?:[^"\\]|\\.?)*)"?|'((?:[^'\\]|\\.?)*)'?|(\S+)/gs)].map(
    ([, double, single, bare = '']) =>
      double?.replace(/\\([\\"])/g, '$1') ??
      single?.replace(/\\([\\'])/g, '$1') ??
      bare.replaceAll('\\\\', '\\'),
  );
}

/**
 * Apache has no trailing comments, but ignores what follows `On` or `Off`, and takes them for harmless items of a
 * list. With `takesText`, a word that merely starts with `#` is a comment only if there is no room for it.
 */
export function withoutComment(args: string[], least: number, most: number, takesText: boolean): string[] {
  const start = args.findIndex(
    (word, at) =>
      at >= least &&
      word.startsWith('#') &&
      (!takesText || at >= most || (word === '#' && at + 1 < args.length)),
  );
  return start === -1 ? args : args.slice(0, start);
}
