import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parseInterpolation, type FunctionName, type ServerVariable, type Word } from '@bellows/config';
import {
  asText,
  decodeBytes,
  escapeByte,
  hasBadEscape,
  HttpError,
  protectSlashes,
  tlsVariables,
} from '@bellows/http';
import { ownHeader, responseHeader, variableOf, type ConditionContext } from '../condition-context.ts';
import { escapeUri, toLowerCase, toUpperCase } from './escaping.ts';
import { statOf } from './file-tests.ts';
import { requestHeader, SERVER_VARIABLES, type Reader } from './server-variables.ts';

const MAX_FILE_SIZE = 64 * 1024;

type StringFunction = (bytes: string, context: ConditionContext) => string;

const hash =
  (algorithm: string): StringFunction =>
  (bytes) =>
    createHash(algorithm).update(bytes, 'latin1').digest('hex');
const variable: StringFunction = (name, context) => variableOf(context, name.toLowerCase()) ?? '';
const header: StringFunction = (name, context) => requestHeader(context, name);

/** Throws for a file that cannot be read: an empty result might equal a missing header, and grant access. */
function readFile(path: string, context: ConditionContext): string {
  const stats = statOf(context, path);
  if (stats?.isFile() && stats.size <= MAX_FILE_SIZE) return readFileSync(asText(path), 'latin1');
  context.site.log.warnThrottled(
    'file()',
    `An expression reads ${asText(path)}, which is missing or over 64 KiB`,
  );
  throw new HttpError(500);
}

const FUNCTIONS: Record<FunctionName, StringFunction> = {
  base64: (bytes) => Buffer.from(bytes, 'latin1').toString('base64'),
  env: variable,
  escape: escapeUri,
  file: readFile,
  filemod: (path, context) => {
    const stats = statOf(context, path);
    return String(stats?.isFile() ? Math.floor(1000 * stats.mtimeMs) : 0);
  },
  filesize: (path, context) => {
    const stats = statOf(context, path);
    return String(stats?.isFile() ? stats.size : 0);
  },
  http: header,
  ldap: (bytes) => bytes.replace(/[^ -~]|["+,;<>\\*()]/g, (byte) => escapeByte(byte).replace('%', '\\')),
  md5: hash('md5'),
  note: () => '',
  osenv: variable,
  req: header,
  req_novary: (name, { request }) => ownHeader(request.headers, name.toLowerCase()) ?? '',
  reqenv: variable,
  resp: (name, context) => responseHeader(context, name.toLowerCase()) ?? '',
  sha1: hash('sha1'),
  ssl: (name, { request }) => tlsVariables(request).get(name.toUpperCase()) ?? '',
  tolower: toLowerCase,
  toupper: toUpperCase,
  unbase64: (bytes) => Buffer.from(bytes, 'base64').toString('latin1').replace(/\0.*/s, ''),
  // An escaped slash stays as it is.
  unescape: (bytes) => (hasBadEscape(bytes) ? '' : decodeBytes(protectSlashes(bytes))),
};

/** mod_ssl's look-up also knows the server's variables. */
export function sslWord(name: string): Word {
  const upper = name.toUpperCase();
  return Object.hasOwn(SERVER_VARIABLES, upper)
    ? { variable: upper as ServerVariable }
    : { call: 'ssl', argument: name };
}

export function compileWord(word: Word): Reader {
  if (typeof word === 'string') return () => word;
  if (Array.isArray(word)) {
    const parts = word.map(compileWord);
    return (context) => parts.reduce((text, part) => text + part(context), '');
  }
  if ('variable' in word) return SERVER_VARIABLES[word.variable];
  if ('group' in word) return ({ groups }) => groups?.[word.group] ?? '';
  const [call, argument] = [FUNCTIONS[word.call], compileWord(word.argument)];
  return (context) => call(argument(context), context);
}

/** `escape` is applied to each interpolated value, and not to the text around them. */
export function compileInterpolation(source: string, escape?: (value: string) => string): Reader {
  const word = parseInterpolation(source);
  if (!escape) return compileWord(word);
  const parts = (Array.isArray(word) ? word : [word]).map((part): Reader => {
    const read = compileWord(part);
    return typeof part === 'string' ? read : (context) => escape(read(context));
  });
  return (context) => parts.map((part) => part(context)).join('');
}
