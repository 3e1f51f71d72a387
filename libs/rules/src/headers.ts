import { parseInterpolation, Pattern, substitute, type Comparison, type Config } from '@bellows/config';
import { asBytes } from '@bellows/http';
import { ownHeader, type ConditionContext } from './condition-context.ts';
import { compileCondition } from './conditions.ts';
import type { Reader } from './expressions/server-variables.ts';
import { compileInterpolation, compileWord, sslWord } from './expressions/words.ts';
import { isScriptHeader, joinTables } from './header-tables.ts';
import { comparisonsIn, inputsOfWord } from './inputs.ts';

export type HeaderChange = Config['headers'][number];
type Headers = Record<string, string | undefined>;

const PLACEHOLDER = /%(?:([%tD])|\{([^}]+)\}([es]))/g;
const NEVER_ECHOED =
  /^(content-(length|encoding)|transfer-encoding|connection|upgrade|keep-alive|te|trailer|http2-settings|proxy-connection|__proto__)$/;

/** The name of the header that a change writes to. */
export function targetOf({
  set,
  append,
  add,
  merge,
  setIfEmpty,
  edit,
  editAll,
}: HeaderChange): string | undefined {
  return set ?? append ?? add ?? merge ?? setIfEmpty ?? edit ?? editAll;
}

/** Whether the change could make a response private. */
export function makesPrivate(change: HeaderChange): boolean {
  const name = targetOf(change) ?? '';
  // An edit only changes a cookie that is already there.
  if (name === 'set-cookie') return (change.edit ?? change.editAll) === undefined;
  return (
    /(cache|surrogate)-control$/.test(name) && /private|no-store|%\{/i.test(change.value ?? change.expr ?? '')
  );
}

const withoutControls = (value: string): string => value.replace(/[^\t -~\x80-\xff]/g, ' ');
const asReplacement = (value: string): string => value.replaceAll('$', '$$$$');

const LETTERS: Record<string, Reader> = {
  '%': () => '%',
  t({ request: { receivedAt, recorder } }) {
    recorder?.cancel();
    return `t=${Math.round(1000 * (performance.timeOrigin + receivedAt))}`;
  },
  D({ request: { receivedAt, recorder } }) {
    recorder?.cancel();
    return `D=${Math.round(1000 * (performance.now() - receivedAt))}`;
  },
};

/** `escape` is applied to variables, which may come from a request and must stay literal. */
function compilePlaceholders(template: string, escape = (value: string): string => value): Reader {
  const readers = new Map<string, Reader>();
  for (const [placeholder, letter = '', name = '', source] of template.matchAll(PLACEHOLDER)) {
    const read =
      LETTERS[letter] ?? compileWord(source === 's' ? sslWord(name) : { call: 'reqenv', argument: name });
    readers.set(placeholder, (context) => escape(withoutControls(read(context))));
  }
  if (readers.size === 0) return () => template;
  return (context) =>
    template.replace(PLACEHOLDER, (placeholder) => (readers.get(placeholder) as Reader)(context));
}

function compileValue({ value = '', expr }: HeaderChange, escape?: (value: string) => string): Reader {
  if (expr === undefined) return compilePlaceholders(asBytes(value), escape);
  const interpolate = compileInterpolation(expr, escape);
  return (context) => withoutControls(interpolate(context));
}

function compileChange(
  change: HeaderChange,
  lineBreak: string,
): (headers: Headers, context: ConditionContext) => void {
  const { set, add, merge, setIfEmpty, unset, edit, editAll, echo, matches = '' } = change;
  if (unset !== undefined) return (headers) => void delete headers[unset];
  if (echo !== undefined) {
    const names = new Pattern(echo, 'i');
    return (headers, { request }) => {
      for (const [name, value] of Object.entries(request.headers))
        if (value !== undefined && !NEVER_ECHOED.test(name) && names.exec(name))
          headers[name] = String(value);
    };
  }
  const name = targetOf(change) ?? '';
  const pattern = new Pattern(matches, editAll === undefined ? '' : 'g');
  const isEdit = edit !== undefined || editAll !== undefined;
  const valueOf = compileValue(change, isEdit ? asReplacement : undefined);
  const next = (old: string | undefined, context: ConditionContext): string | undefined => {
    const value = valueOf(context);
    if (isEdit) {
      return old
        ?.split('\n')
        .map((line) => pattern.replace(line, (groups) => substitute(value, groups)))
        .join('\n');
    }
    if (old === undefined || set !== undefined) return value;
    const isThere =
      merge !== undefined && old.match(/(?:"[^"]*"|[^,\n])+/g)?.some((member) => member.trim() === value);
    if (setIfEmpty !== undefined || isThere) return old;
    return old + (add === undefined ? ', ' : name === 'cookie' ? '; ' : lineBreak) + value;
  };
  return (headers, context) => {
    const value = next(ownHeader(headers, name), context);
    if (value !== undefined) headers[name] = value;
  };
}

/**
 * With `isOwnError`, only `always` changes apply. Changes in `applied` are skipped, and those that are made are
 * added to it.
 */
export function compileHeaders(
  changes: readonly HeaderChange[],
  side: 'request' | 'response',
  separatesAlways = false,
): (headers: Headers, context: ConditionContext, isOwnError?: boolean, applied?: Set<HeaderChange>) => void {
  const compiled = changes.map((change) => ({
    change,
    name: targetOf(change) ?? change.unset ?? '',
    isApart: separatesAlways && !change.always,
    holds: compileCondition(change.when),
    apply: compileChange(change, side === 'request' ? ', ' : '\n'),
  }));
  return (headers, context, isOwnError, applied = new Set()) => {
    let second: Headers | undefined;
    for (const { change, name, isApart, holds, apply } of compiled) {
      context.groups = undefined;
      if ((isOwnError && !change.always) || applied.has(change) || !holds(context)) continue;
      if (isApart && change.unset && [...applied].some((other) => other.always && targetOf(other) === name))
        continue;
      apply(isApart && isScriptHeader(context, name) ? (second ??= {}) : headers, context);
      applied.add(change);
    }
    if (second) joinTables(headers, second);
  };
}

/** What these changes read of a request. */
export function inputsOf(changes: readonly HeaderChange[]): Comparison[] {
  return changes.flatMap(({ when, value = '', expr = '' }) => [
    ...inputsOfWord(parseInterpolation(expr)),
    ...comparisonsIn(when),
    ...[...value.matchAll(PLACEHOLDER)].flatMap(([, , variable, source]) =>
      variable === undefined ? [] : source === 's' ? inputsOfWord(sslWord(variable)) : [{ variable }],
    ),
  ]);
}
