import { condition, interpolation, verbatim } from '../conditions.ts';
import {
  groups,
  list,
  map,
  optional,
  orOff,
  scalar,
  section,
  setting,
  text,
  toggle,
  type Kind,
} from '../fields.ts';
import { isTree } from '../tree.ts';
import { parseTime } from '../units.ts';
import { UserError } from '../user-error.ts';
import { pattern, token, typePattern } from '../web-fields.ts';

/** Framing headers, which only the transport may set. */
export const FRAMING = /^(content-length|transfer-encoding|connection|upgrade|keep-alive|te|__proto__)$/i;
const PLACEHOLDER = /%(?:[%tD]|\{[^}]+\}[es]|$)/g;

export const headerName: Kind<string> = {
  ...token,
  read(value) {
    const name = token.read(value).toLowerCase();
    if (FRAMING.test(name)) throw new UserError(`${name} frames the message, and cannot be changed`);
    return name;
  },
};

export const headerText: Kind<string> = {
  ...verbatim,
  read(value) {
    if (/(?!\t)\p{Cc}/u.test(verbatim.read(value)))
      throw new UserError('a header value cannot hold a line break or another control character');
    return verbatim.read(value);
  },
};

const template: Kind<string> = {
  ...headerText,
  read(value) {
    const given = headerText.read(value);
    if (given.replace(PLACEHOLDER, '').includes('%'))
      throw new UserError('a % must start %t, %D, %{NAME}e or %{NAME}s. Write %% for the sign itself');
    return given;
  },
};

const when = optional(condition, 'The condition under which it applies.');

const actions = {
  set: optional(headerName, 'Header to replace with `value`.'),
  append: optional(headerName, 'Header to add `value` to, after a comma.'),
  add: optional(headerName, 'Header to add another line to.'),
  merge: optional(headerName, 'Header to append `value` to, unless it already contains that value.'),
  setIfEmpty: optional(headerName, 'Header to set, unless it is already present.'),
  unset: optional(headerName, 'Header to remove.'),
  edit: optional(headerName, 'Header in which `value` replaces the first match.'),
  editAll: optional(headerName, 'Header in which `value` replaces every match.'),
};
const operands = {
  value: optional(
    template,
    'The header value. It may contain `%t`, `%D`, `%{NAME}e`, `%{NAME}s`, `%%`, and in an edit `$1`.',
  ),
  expr: optional(
    interpolation,
    'In place of `value`: a text with the variables and functions of expressions.',
  ),
  matches: optional(pattern, 'The regular expression that `edit` or `editAll` replaces.'),
  when,
};

function checkChange(change: Record<string, unknown>): string | undefined {
  const names = [...Object.keys(actions), 'echo'];
  const [action, ...others] = names.filter((name) => name in change);
  if (action === undefined || others.length > 0) return `give exactly one of: ${names.join(', ')}`;
  const [needsValue, needsPattern] = [action !== 'unset' && action !== 'echo', action.startsWith('edit')];
  if ('value' in change && 'expr' in change) return 'give either value or expr';
  if (needsValue !== ('value' in change || 'expr' in change))
    return `${action} ${needsValue ? 'needs a' : 'takes no'} value`;
  return needsPattern === 'matches' in change
    ? undefined
    : `${action} ${needsPattern ? 'needs' : 'takes no'} "matches"`;
}

export const requestHeaders = groups(
  { ...actions, ...operands },
  'Changes to request headers, in order, written as for `headers`.',
  checkChange,
);

export const headers = groups(
  {
    ...actions,
    echo: optional(pattern, 'Request headers whose names match are copied to the response.'),
    ...operands,
    always: optional(toggle, "Apply it to Bellows' own errors and redirects too."),
  },
  'Changes to response headers, in order.',
  checkChange,
);

const assignments: Kind<Record<string, string>> = {
  schema: { type: ['object', 'array', 'string'] },
  read: (value) =>
    isTree(value)
      ? map(text, verbatim).read(value)
      : Object.fromEntries(
          list(text)
            .read(value)
            .map((name) => [name, '1']),
        ),
};

export const variables = groups(
  {
    when,
    set: optional(
      assignments,
      "Names to set to 1, or a map of values. `$1` is a group of the condition's last match.",
    ),
    unset: optional(list(text), 'Names to remove.'),
    late: optional(toggle, 'Do this after the other steps and after all rewrites, as `SetEnv` does.'),
  },
  'Variables for each request, in order.',
  ({ set, unset }) => (set || unset ? undefined : 'give set or unset'),
);

const lifetime: Kind<[from: 'access' | 'modified', seconds: number]> = {
  schema: { type: ['string', 'integer'] },
  read(value) {
    const [, modified, span = ''] = /^(modified\s*\+)?(.*)$/is.exec(scalar(value)) ?? [];
    return [modified ? 'modified' : 'access', Math.round(parseTime(span, Infinity) / 1000)];
  },
};

export const expires = section({
  enabled: setting(toggle, true, 'Apply the lifetimes below.'),
  default: optional(
    orOff(lifetime, undefined),
    'Lifetime of any type, such as `1h`, `1y` or `modified + 2d`.',
  ),
  types: setting(
    map(typePattern, lifetime),
    {},
    'Lifetimes by MIME type, or by a pattern such as `image/*`.',
  ),
});
