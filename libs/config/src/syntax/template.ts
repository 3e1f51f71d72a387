// The templates of rewrites, in mod_rewrite's syntax: `$1`, `%1`, `%{NAME}` and `${map:key|default}`.
import { Scanner } from './scanner.ts';

/** A string is literal bytes. */
export type TemplatePart =
  | string
  | { readonly group: number; readonly of: 'rule' | 'condition' }
  | { readonly variable: string }
  | { readonly map: string; readonly key: Template; readonly fallback: Template };
export type Template = readonly TemplatePart[];

/** No request can choose the values of these. */
const FIXED_VARIABLE = /^(DOCUMENT_ROOT|CONTEXT_(DOCUMENT_ROOT|PREFIX)|REQUEST_SCHEME|SERVER_ADDR)$/i;
const TOKEN = /\\(.)|([$%])(\d)|%\{([^{}]*)\}|\$\{([^{}:]*):(?=.*\})|./sy;

export const isFixedVariable = (name: string): boolean => FIXED_VARIABLE.test(name);

/** Reads up to and including one of `ends`, and returns it. */
function readParts(scanner: Scanner, ends: string): [parts: TemplatePart[], end: string | undefined] {
  const parts: TemplatePart[] = [];
  for (let match; (match = scanner.take(TOKEN));) {
    const [token, escaped, sign, digit, variable, map] = match;
    if (token.length === 1 && ends.includes(token)) return [parts, token];
    if (digit !== undefined) parts.push({ group: Number(digit), of: sign === '$' ? 'rule' : 'condition' });
    else if (variable !== undefined) parts.push({ variable });
    else if (map !== undefined) parts.push(scanner.nested(() => readLookup(scanner, map)));
    else parts.push((typeof parts.at(-1) === 'string' ? (parts.pop() as string) : '') + (escaped ?? token));
  }
  return [parts, undefined];
}

function readLookup(scanner: Scanner, map: string): TemplatePart {
  const [key, end] = readParts(scanner, '|}');
  const [fallback, last] = end === '|' ? readParts(scanner, '}') : [[], end];
  if (last === undefined) scanner.fail('a closing }');
  return { map, key, fallback };
}

export function parseTemplate(source: string): Template {
  return readParts(new Scanner(source), '')[0];
}

/** The parts of a template, with those within its map lookups. */
export function allPartsOf(template: Template): TemplatePart[] {
  return template.flatMap((part) =>
    typeof part === 'object' && 'map' in part
      ? [part, ...allPartsOf([...part.key, ...part.fallback])]
      : [part],
  );
}

/** Whether the scheme, host or port of a URL is written with text from the request. */
export function takesOriginFromRequest(template: Template): boolean {
  const outline = (part: TemplatePart): string => {
    if (typeof part === 'string') return part;
    if ('map' in part) return part.fallback.map(outline).join('').includes('\0') ? '\0' : 'x';
    return 'variable' in part && isFixedVariable(part.variable) ? 'x' : '\0';
  };
  const origin = /^[^/?]*:\/\/[^/?]*/.exec(template.map(outline).join(''))?.[0] ?? '';
  // In `http://app:3000$1` the group is the path. That is checked for each request.
  return origin.replace(/(?<=[\w\]])\0+$/, '').includes('\0');
}
