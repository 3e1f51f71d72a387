import { Pattern, substitute, type Comparison, type Config } from '@bellows/config';
import { asBytes } from '@bellows/http';
import { comparisonsIn, compileCondition, ownHeader, type ConditionContext } from './conditions.ts';

export type HeaderChange = Config['headers'][number];
type Headers = Record<string, string | undefined>;

const PLACEHOLDER = /%(?:([%tD])|\{([^}]+)\}e)/g;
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
  return /(cache|surrogate)-control$/.test(name) && /private|no-store|%\{/i.test(change.value ?? '');
}

/** Expands placeholders. `escape` is applied to variables, which may come from a request and must stay literal. */
function fill(
  template: string,
  context: ConditionContext,
  escape = (value: string): string => value,
): string {
  if (!template.includes('%')) return template;
  return template.replace(PLACEHOLDER, (_, letter: string | undefined, name: string) => {
    const { receivedAt, recorder } = context.request;
    if (letter === 't' || letter === 'D') recorder?.cancel();
    if (letter === 't') return `t=${Math.round(1000 * (performance.timeOrigin + receivedAt))}`;
    if (letter === 'D') return `D=${Math.round(1000 * (performance.now() - receivedAt))}`;
    if (letter === '%') return '%';
    const value = context.variables.get(name.toLowerCase()) ?? '';
    return escape((/[^\0-\xff]/.test(value) ? asBytes(value) : value).replace(/[^\t -~\x80-\xff]/g, ' '));
  });
}

function compileChange(
  change: HeaderChange,
  lineBreak: string,
): (headers: Headers, context: ConditionContext) => void {
  const { set, add, merge, setIfEmpty, unset, edit, editAll, echo, matches = '' } = change;
  const template = asBytes(change.value ?? '');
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
  const next = (old: string | undefined, context: ConditionContext): string | undefined => {
    if (edit !== undefined || editAll !== undefined) {
      const replacement = fill(template, context, (value) => value.replaceAll('$', '$$$$'));
      return old
        ?.split('\n')
        .map((line) => pattern.replace(line, (groups) => substitute(replacement, groups)))
        .join('\n');
    }
    const value = fill(template, context);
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
): (headers: Headers, context: ConditionContext, isOwnError?: boolean, applied?: Set<HeaderChange>) => void {
  const compiled = changes.map((change) => ({
    change,
    holds: compileCondition(change.when),
    apply: compileChange(change, side === 'request' ? ', ' : '\n'),
  }));
  return (headers, context, isOwnError, applied) => {
    for (const { change, holds, apply } of compiled) {
      if ((isOwnError && !change.always) || applied?.has(change) || !holds(context)) continue;
      apply(headers, context);
      applied?.add(change);
    }
  };
}

/** What these changes read of a request. */
export function inputsOf(changes: readonly HeaderChange[]): Comparison[] {
  return changes.flatMap(({ when, value = '' }) => [
    ...comparisonsIn(when),
    ...[...value.matchAll(PLACEHOLDER)].flatMap(([, , variable]) =>
      variable === undefined ? [] : [{ variable }],
    ),
  ]);
}
