// Requests that are refused for their form, whoever sends them.
import { verbatim } from '../conditions.ts';
import {
  groups,
  integer,
  list,
  map,
  matching,
  optional,
  orOff,
  required,
  section,
  setting,
  toggle,
  type Kind,
} from '../fields.ts';
import { UserError } from '../user-error.ts';
import { method, token } from '../web-fields.ts';

const inLowerCase = (kind: Kind<string>): Kind<string> => ({
  ...kind,
  read: (value) => kind.read(value).toLowerCase(),
});

/** White space is part of a sequence. */
const sequence: Kind<string> = {
  ...verbatim,
  read(value) {
    if (verbatim.read(value) === '') throw new UserError('an empty text would match every request');
    return verbatim.read(value).toLowerCase();
  },
};
const segment = inLowerCase(matching(/^[^/\p{Cc}]+$/u, 'the name of a file or folder, without a slash'));
const suffix = inLowerCase(matching(/^\.[^/\p{Cc}]*$/u, 'an extension with its dot, such as .config'));
const length = orOff(integer(0, 2 ** 32), Infinity);

export const requestFiltering = section({
  hiddenSegments: setting(list(segment), [], 'Names of files and folders that get 404 at any depth.'),
  deniedExtensions: setting(
    list(suffix),
    [],
    'Extensions that get 404, such as `.config`. `.` stands for a path with none.',
  ),
  allowedExtensions: optional(orOff(list(suffix), undefined), 'If given, every other extension gets 404.'),
  deniedMethods: setting(list(method), [], 'Methods that get 404.'),
  allowedMethods: optional(orOff(list(method), undefined), 'If given, every other method gets 404.'),
  deniedInPath: setting(list(sequence), [], 'Texts that a path must not hold, escaped or not.'),
  allowedPaths: setting(list(sequence), [], 'Whole paths to which `deniedInPath` does not apply.'),
  deniedInQuery: setting(list(sequence), [], 'Texts that a query must not hold.'),
  allowedQueries: setting(list(sequence), [], 'Whole queries to which `deniedInQuery` does not apply.'),
  unescapeQuery: setting(toggle, true, 'Search the unescaped query too.'),
  doubleEscaping: setting(toggle, true, 'Allow a path that still holds an escape once it is unescaped.'),
  nonAscii: setting(toggle, true, 'Allow characters beyond ASCII in a path.'),
  maxPath: setting(length, 'off', 'Most bytes in a path, as it is sent. A longer one gets 404.'),
  maxQuery: setting(length, 'off', 'Most bytes in a query. A longer one gets 404.'),
  maxHeaders: setting(
    map(inLowerCase(token), length),
    {},
    "Most bytes in a header's value, by its name. A longer one gets 431.",
  ),
  scans: groups(
    {
      deny: required(list(sequence), 'Texts for which the request gets 404.'),
      path: optional(toggle, 'Search the path.'),
      query: optional(toggle, 'Search the query.'),
      headers: setting(list(inLowerCase(token)), [], 'Headers to search, or `*` for all.'),
      extensions: optional(list(suffix), 'Search only the requests for these extensions.'),
    },
    'Searches of chosen parts of a request.',
    ({ path, query, headers }) =>
      path || query || headers.length > 0 ? undefined : 'give path, query or headers to search',
  ),
});
