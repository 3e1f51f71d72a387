import { oneOrMore, readFields, verbatim } from '../conditions.ts';
import {
  list,
  map,
  oneOf,
  optional,
  section,
  setting,
  size,
  text,
  time,
  toggle,
  type Kind,
} from '../fields.ts';
import { UserError } from '../user-error.ts';
import { pattern, typePattern } from '../web-fields.ts';
import { headerName, headerText } from './headers.ts';

export interface Substitution {
  matches: string;
  with: string;
}

export interface Filter {
  ignoreCase?: boolean;
  types?: string[];
  body?: Substitution[];
  headers?: (Substitution & { name: string })[];
  requestHeaders?: (Substitution & { name: string })[];
}

function substitutions(kinds: Record<string, Kind<unknown>>): Kind<unknown> {
  return oneOrMore({
    schema: {},
    read(value) {
      const fields = readFields<object>(value, kinds);
      if (Object.keys(kinds).some((name) => !(name in fields)))
        throw new UserError(`each pattern needs: ${Object.keys(kinds).join(', ')}`);
      return fields;
    },
  });
}

const inHeaders = substitutions({ name: headerName, matches: pattern, with: headerText });
const filter: Kind<Filter> = {
  schema: { type: 'object' },
  read: (value) =>
    readFields(value, {
      ignoreCase: toggle,
      types: list(typePattern),
      body: substitutions({ matches: pattern, with: verbatim }),
      headers: inHeaders,
      requestHeaders: inHeaders,
    }),
};

export const replace = section({
  filters: setting(map(text, filter), {}, 'Filters by name.'),
  use: setting(list(text), [], 'Filters to apply, in order. The variable `mod_replace` names more.'),
  charset: optional(
    text,
    'Charset of bodies, overriding the one that they declare. The variable `content-type` overrides both.',
  ),
  maxSize: setting(
    size(1, 64 * 1024 * 1024),
    '8MiB',
    'Largest body to filter. The result may be four times that.',
  ),
  timeout: setting(time(1), '1s', 'Time limit for running the patterns on one body.'),
  onLimit: setting(
    oneOf('fail', 'pass'),
    'fail',
    'When a body exceeds a limit or has an unknown charset, `fail` with an error or `pass` it unchanged.',
  ),
});
