import { interpolation, readFields, verbatim } from '../conditions.ts';
import {
  filePath,
  groups,
  integer,
  list,
  map,
  matching,
  oneOf,
  optional,
  orOff,
  required,
  section,
  setting,
  text,
  toggle,
  type Kind,
} from '../fields.ts';
import { isTree } from '../tree.ts';
import { UserError } from '../user-error.ts';
import { headerValue, pattern, urlPath } from '../web-fields.ts';

export const matchedPaths = {
  prefix: optional(urlPath, 'Matches this path and all below it.'),
  pattern: optional(
    pattern,
    'Matches paths by regular expression. `$1` in the path of `to` is its first group.',
  ),
};

export function checkFrom({
  prefix,
  pattern: source,
}: {
  prefix?: string;
  pattern?: string;
}): string | undefined {
  return (prefix === undefined) === (source === undefined) ? 'give either a prefix or a pattern' : undefined;
}

export const aliases = groups(
  { ...matchedPaths, to: required(filePath, 'The folder or file to serve for the matched path.') },
  'Paths that are served from outside the root. The first match wins.',
  checkFrom,
);

const errorDocument: Kind<string | { expr: string }> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    if (isTree(value)) return { expr: '', ...readFields<object>(value, { expr: interpolation }) };
    const given = verbatim.read(value);
    if (/^[\w.][\w./-]*\.(html?|txt)$/i.test(given))
      throw new UserError(`this would be sent as the text of the page. Did you mean /${given}?`);
    return given;
  },
};

const digestMode = oneOf('off', 'requested', 'always');

export const core = {
  redirects: groups(
    {
      ...matchedPaths,
      to: optional(
        matching(/^(\/|[a-z][\w+.-]*:)\P{Cc}*$/iu, 'a URL, or a path that starts with /'),
        'The redirect target. With `prefix`, the rest of the path is appended.',
      ),
      expr: optional(
        interpolation,
        'In place of `to`: a target with the variables and functions of expressions.',
      ),
      status: setting(
        integer(300, 599),
        302,
        'The response status. A status of 400 or more, such as 410, takes no `to`.',
      ),
    },
    'Redirects by path. The first match wins.',
    (redirect) =>
      checkFrom(redirect) ??
      (redirect.status < 400 === ((redirect.to ?? redirect.expr) !== undefined)
        ? undefined
        : 'a status under 400 needs "to", and no other takes it'),
  ),
  errorDocuments: setting(
    map(matching(/^[45]\d\d$/, 'a status from 400 to 599'), errorDocument),
    {},
    'Error pages by status: a local path, a URL to redirect to, a text, or `default`. `{expr: TEXT}` interpolates variables.',
  ),
  encodedSlashes: setting(
    oneOf('upstream', 'refuse', 'decode', 'keep'),
    'upstream',
    '`%2F` in a path: pass it to an `upstream` only, `refuse` it with 404, `decode` it, or `keep` it as part of a name. Set it for a whole site.',
  ),
  ignoreCase: setting(
    toggle,
    false,
    'Find files and match rules in any letter case, as on Windows. Set it for a whole site.',
  ),
  digest: section({
    sha256: setting(
      digestMode,
      'off',
      'Send `Content-Digest`: `always`, or when `requested` by `Want-Content-Digest`.',
    ),
    md5: setting(
      digestMode,
      'off',
      'Send `Content-MD5`: `always`, or when `requested` by `Want-Digest: contentMD5`.',
    ),
  }),
  htaccess: section({
    allow: setting(
      list(oneOf('all', 'authconfig', 'fileinfo', 'indexes', 'limit', 'options', 'nothing')),
      [],
      'Classes of directives allowed in `.htaccess` files, as in `AllowOverride`. If empty, the files are not read; with `nothing`, they are read and any directive is an error.',
    ),
    directives: setting(
      list(text),
      [],
      'Individual directives that are also allowed, as in `AllowOverrideList`.',
    ),
    names: setting(
      list(matching(/^[^/\\\p{Cc}]+$/u, 'a file name')),
      ['.htaccess'],
      'Names of the `.htaccess` file, as in `AccessFileName`. Such files are never served.',
    ),
    base: optional(
      filePath,
      'Base folder for relative paths in `.htaccess` files. Default: the folder of the settings file.',
    ),
  }),
  separateAlways: setting(
    toggle,
    false,
    "As in Apache, only `always` changes can remove what others of them have set, or change a script's own headers.",
  ),
  identity: section({
    name: optional(
      matching(/^[\w.:[\]-]+$/, 'a host name, with or without a port'),
      '`SERVER_NAME`, and perhaps `:PORT`, for a request without `Host`. Default: the local address.',
    ),
    canonical: setting(toggle, false, "Use `identity.name` whatever the request's `Host` says."),
    admin: setting(text, '[no address given]', '`SERVER_ADMIN`.'),
  }),
  server: optional(orOff(headerValue, ''), "The `Server` header, or `off` to remove an upstream's too."),
};
