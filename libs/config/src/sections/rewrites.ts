import { expression, oneOrMore, parsedBy, verbatim } from '../conditions.ts';
import {
  groups,
  integer,
  list,
  map,
  matching,
  oneOf,
  optional,
  section,
  setting,
  text,
  toggle,
} from '../fields.ts';
import { allPartsOf, parseTemplate, takesOriginFromRequest } from '../syntax/template.ts';
import { upstreamAddress } from '../upstream-address.ts';
import { pattern, urlPath } from '../web-fields.ts';
import { variableName } from './cgi.ts';

const template = parsedBy(parseTemplate);

const tests = {
  matches: optional(pattern, 'A regular expression. Its groups become `%1` to `%9`.'),
  equals: optional(verbatim, 'The exact text.'),
  compare: optional(
    matching(/^([<>]=?|-(eq|[lg][te]))/, 'a comparison such as "<abc" or "-gt 5"'),
    '`<`, `<=`, `>` or `>=` and a text, or `-eq`, `-lt`, `-le`, `-gt` or `-ge` and a number.',
  ),
  is: optional(
    oneOf('file', 'folder', 'link', 'nonempty-file', 'executable', 'accessible-file', 'accessible-url'),
    'What the value must name: a `file`, `folder`, `link`, `nonempty-file`, `executable`, `accessible-file` or `accessible-url`.',
  ),
  expr: optional(expression, 'An expression, which takes no `value`.'),
};

const conditions = groups(
  {
    value: optional(template, 'The template to test.'),
    ...tests,
    not: optional(toggle, 'Invert the test.'),
    ignoreCase: optional(toggle, 'Ignore letter case in `equals` and `compare`.'),
    or: optional(toggle, 'Either this condition or the next is enough.'),
    vary: optional(toggle, 'Add the request headers that it reads to `Vary`. Default: true.'),
  },
  'Conditions that must all hold.',
  (condition) => {
    if (Object.keys(tests).filter((name) => name in condition).length !== 1)
      return `give exactly one of: ${Object.keys(tests).join(', ')}`;
    return 'value' in condition === 'expr' in condition ? 'give either value or expr' : undefined;
  },
);

const escaping = section({
  result: setting(toggle, true, 'Escape the URL of a redirect or a proxied request.'),
  groups: setting(
    oneOf('none', 'all', 'controls', 'listed'),
    'none',
    'The characters to escape in the groups that `to` takes: `none`, `all` but letters and digits, spaces and `controls`, or only those `listed`.',
  ),
  list: optional(verbatim, 'More characters to escape in groups.'),
  except: optional(verbatim, 'Characters not to escape in groups.'),
  plus: setting(toggle, true, 'Escape a space in a group as `+`.'),
  allowQuestionMark: setting(
    toggle,
    false,
    'Let a `?` from the request start the new query. Otherwise it gets 403.',
  ),
});

interface Outline {
  as?: string;
  to?: string;
  abort?: boolean;
  body?: string;
  escaped?: boolean;
  status?: number;
  proxy?: boolean;
  upstream?: unknown;
}

function checkRewrite({
  as,
  to,
  abort,
  body,
  escaped,
  status,
  proxy,
  upstream,
}: Outline): string | undefined {
  if (abort && (to ?? status) !== undefined) return 'abort takes no "to" and no status';
  if (body !== undefined && (status === undefined || to !== undefined))
    return 'body needs a status, and takes no "to"';
  if (escaped && as === 'disk') return 'a path on disk cannot be "escaped"';
  if (escaped && !proxy && status === undefined && /^\w+:\/\//.test(to ?? ''))
    return 'an escaped URL with a host needs a status or "proxy: true"';
  if (status !== undefined && (status >= 300 && status < 400) !== (to !== undefined))
    return 'a status from 300 to 399 needs "to", and no other takes it';
  if (as === 'disk' && !/^(\/[^/$%]+\/|[$%]\{)/.test(to ?? ''))
    return 'with "as: disk", "to" starts with the folder that the file must be in';
  if (!proxy) return upstream === undefined ? undefined : 'upstream needs "proxy: true"';
  if (to === undefined || status !== undefined) return 'proxy needs "to", and takes no status';
  if (takesOriginFromRequest(parseTemplate(to)))
    return 'a request could choose the host to proxy to. Write the scheme and the host out, or take them from a map file';
  const scheme = /^(\w+):\/\//.exec(to)?.[1];
  if (scheme !== undefined && upstream !== undefined) return 'with upstream, "to" is a path';
  return /^(http|ws)s?$/i.test(scheme ?? 'http')
    ? undefined
    : 'only http, https, ws and wss URLs can be proxied';
}

export const rewrites = groups(
  {
    name: optional(text, 'What `bellows explain` and the log call it. Default: its file and line.'),
    within: optional(
      urlPath,
      "Apply a site's rewrite only to this folder's paths. The pattern sees the rest, with no leading slash, and a relative `to` starts there.",
    ),
    pattern: optional(
      pattern,
      'A regular expression for the unescaped path. Its groups become `$1` to `$9`. Default: any path.',
    ),
    not: optional(toggle, 'Apply where the pattern does not match.'),
    when: conditions,
    allGroups: optional(
      toggle,
      'Number the groups of all matching conditions in turn, not only those of the last.',
    ),
    to: optional(template, 'The new path or URL, perhaps with a query.'),
    escaped: optional(
      toggle,
      'Read `to` as a URL that is escaped already, and may have a fragment. `escape` and `splitAtLast` do not apply.',
    ),
    as: optional(
      oneOf('url', 'root', 'disk'),
      "What a site's new path is: a `url` path, a file in the `root` whatever routes and aliases say, or a full path on `disk`. Default: `url`.",
    ),
    status: optional(integer(200, 599), 'Redirect with this status, or without `to` answer with it.'),
    body: optional(template, 'The plain text to answer with, for a `status` without `to`.'),
    abort: optional(toggle, 'Close the connection, or the HTTP/2 stream, with no answer.'),
    proxy: optional(toggle, 'Forward the request to the URL in `to`.'),
    upstream: optional(list(upstreamAddress), 'With `proxy`: the upstreams for the path in `to`.'),
    query: setting(
      oneOf('replace', 'append', 'discard'),
      'replace',
      "What becomes of the request's query: one in `to` may `replace` it or have it `append`ed, or it is `discard`ed.",
    ),
    splitAtLast: optional(toggle, 'The last `?` in `to` starts the query, not the first.'),
    escape: escaping,
    set: optional(map(variableName, template), 'Variables to set.'),
    unset: optional(list(variableName), 'Variables to remove.'),
    type: optional(template, 'The MIME type of the file that is served.'),
    cookies: optional(
      oneOrMore(template),
      'Cookies to set, as `NAME:VALUE:DOMAIN[:MINUTES:PATH:SECURE:HTTPONLY:SAMESITE]`.',
    ),
    dropPathInfo: optional(toggle, "Do not append the path's unmatched rest for a folder's next rewrites."),
    skipSubrequests: optional(toggle, 'Do not apply to lookups, such as that of an index file.'),
    then: optional(
      oneOf('next', 'last', 'end', 'restart'),
      'Go to the `next` rewrite, make this the `last` of its list, `end` all rewriting, or `restart` the list. Default: `next`, or `last` for a redirect.',
    ),
    rounds: setting(
      integer(1, 1_000_000),
      32_000,
      'With `restart`: the round at which the request gets 500.',
    ),
    skip: optional(integer(0, 10_000), 'Skip this many of the next rewrites.'),
    chain: optional(toggle, 'If this one does not apply, skip the next too.'),
  },
  'Rewrites of the URL, in order.',
  checkRewrite,
);

export function mapsUsedBy({
  to,
  body,
  set = {},
  when,
}: {
  to?: string;
  body?: string;
  set?: Record<string, string>;
  when: { value?: string }[];
}): string[] {
  return [to, body, ...Object.values(set), ...when.map(({ value }) => value)]
    .flatMap((source = '') => allPartsOf(parseTemplate(source)))
    .flatMap((part) => (typeof part === 'object' && 'map' in part ? [part.map] : []));
}
