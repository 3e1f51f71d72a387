import { escapeRegExp, translateRegex } from '@bellows/config';

/** Each `*` is a group. */
export const wildcardSource = (wildcard: string): string =>
  wildcard.replace(/[^*?]+|[*?]/g, (piece) =>
    piece === '*' ? '(.*?)' : piece === '?' ? '.' : escapeRegExp(piece),
  );

/** Translates a pattern in one of URL Rewrite's three syntaxes. */
export function patternOf(source: string, syntax: string | undefined, ignoreCase: boolean): string {
  const flags = ignoreCase ? '(?i)' : '';
  if (syntax === 'Wildcard') return `${flags}^${wildcardSource(source)}$`;
  if (syntax === 'ExactMatch') return `${flags}^${escapeRegExp(source)}$`;
  // Patterns see bytes, so a character is written out and not given by its code.
  const spelled = source.replace(/\\(?:u([\da-fA-F]{4})|.)/gs, (escape, code: string | undefined) =>
    code === undefined ? escape : escapeRegExp(String.fromCharCode(parseInt(code, 16))),
  );
  return translateRegex(spelled, ignoreCase);
}
