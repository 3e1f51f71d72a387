// The string values of Apache's expression language, ap_expr.
import { isAbsolute } from 'node:path';
import { suggest } from '../suggest.ts';
import { UserError } from '../user-error.ts';
import { Scanner } from './scanner.ts';
import { among, FUNCTIONS, SERVER_VARIABLES, type FunctionName, type ServerVariable } from './vocabulary.ts';

/** A string is literal bytes, and a list is a concatenation. */
export type Word =
  | string
  | { readonly variable: ServerVariable }
  | { readonly group: number }
  | { readonly call: FunctionName; readonly argument: Word }
  | Word[];

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };

function unknown(kind: string, name: string, known: readonly string[]): never {
  const near = suggest(name.slice(0, 100), known);
  throw new UserError(`there is no ${kind} ${name}${near === undefined ? '' : `. Did you mean ${near}?`}`);
}

function callOf(name: string, argument: Word): Word {
  const call = among(FUNCTIONS, name.toLowerCase()) ?? unknown('function', name, FUNCTIONS);
  if (call === 'file' && !(typeof argument === 'string' && isAbsolute(argument)))
    throw new UserError(
      'file() takes a full path with no variable in it, so that no request can choose the file',
    );
  return { call, argument };
}

/** Reads what follows a `%{`. */
function readVariable(scanner: Scanner): Word {
  const [, name = '', end] = scanner.expect(/([a-z]\w*)([:}])/iy, 'a name and "}"');
  if (end === ':')
    return callOf(
      name,
      scanner.nested(() => readString(scanner, '}')),
    );
  const upper = name.toUpperCase();
  if (upper.startsWith('SSL_')) return { call: 'ssl', argument: upper };
  return { variable: among(SERVER_VARIABLES, upper) ?? unknown('variable', name, SERVER_VARIABLES) };
}

/** Reads up to and including `end`, or without it to the end of the source. */
function readString(scanner: Scanner, end?: string): Word {
  const parts: Word[] = [];
  while (end !== undefined || !scanner.isAtEnd) {
    const [token, octal, escaped, group] = scanner.expect(
      /\\([0-3]?[0-7]{1,2})|\\(.)|\$(\d)|%\{|./sy,
      `a closing ${end}`,
    );
    if (token === end) break;
    if (token === '%{') parts.push(readVariable(scanner));
    else if (group !== undefined) parts.push({ group: Number(group) });
    else {
      const byte =
        octal === undefined
          ? (ESCAPES[escaped ?? ''] ?? escaped ?? token)
          : String.fromCharCode(parseInt(octal, 8));
      parts.push(typeof parts.at(-1) === 'string' ? `${parts.pop() as string}${byte}` : byte);
    }
  }
  return parts.length > 1 ? parts : (parts[0] ?? '');
}

function readOperand(scanner: Scanner): Word {
  const [, quote, digits, group, name] = scanner.expect(
    /\s*(?:(["'])|(-?\d+)|\$(\d)|([a-z]\w*)\s*\(|%\{)/iy,
    'a string in quotes, a number, a %{VARIABLE} or a function',
  );
  if (quote !== undefined) return readString(scanner, quote);
  if (group !== undefined) return { group: Number(group) };
  if (name === undefined) return digits ?? readVariable(scanner);
  const argument = scanner.nested(() => readWord(scanner));
  scanner.expect(/\s*\)/y, '")"');
  return callOf(name, argument);
}

export function readWord(scanner: Scanner): Word {
  const parts = [readOperand(scanner)];
  while (scanner.take(/\s*\./y)) parts.push(readOperand(scanner));
  return parts.length > 1 ? parts : (parts[0] as Word);
}

/** Parses a text in which variables, functions and groups are interpolated. */
export function parseInterpolation(source: string): Word {
  return readString(new Scanner(source));
}

/** The word and all that are nested in it. */
export function partsOf(word: Word): Word[] {
  if (Array.isArray(word)) return word.flatMap(partsOf);
  return typeof word === 'object' && 'call' in word ? [word, ...partsOf(word.argument)] : [word];
}
