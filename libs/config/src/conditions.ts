// Conditions on a request or a response, and the requirements of access control.
import { integer, list, oneOf, scalar, text, toggle, type Kind } from './fields.ts';
import { parseExpression } from './syntax/expression.ts';
import { parseInterpolation } from './syntax/word.ts';
import { isTree, type Tree } from './tree.ts';
import { UserError } from './user-error.ts';
import { addressRange, method, pattern, token } from './web-fields.ts';

type Combined<Leaf> = Leaf | { all: Combined<Leaf>[] } | { any: Combined<Leaf>[] } | { not: Combined<Leaf> };

const REQUEST_ATTRIBUTES = [
  'path',
  'query',
  'method',
  'protocol',
  'scheme',
  'port',
  'address',
  'server-address',
  'status',
] as const;

/** A test of one subject. With no operator, it is true when the subject is set. */
export interface Comparison {
  /** In Apache's expression language. It takes the place of a subject and an operator. */
  expr?: string;
  header?: string;
  /** The first request header whose name matches. */
  headerPattern?: string;
  responseHeader?: string;
  variable?: string;
  request?: (typeof REQUEST_ATTRIBUTES)[number];
  equals?: string[];
  matches?: string;
  atLeast?: number;
  atMost?: number;
}

export type Condition = Combined<Comparison>;

interface RequirementLeaf {
  everyone?: boolean;
  validUser?: boolean;
  users?: string[];
  groups?: string[];
  addresses?: string[];
  methods?: string[];
  when?: Condition;
}

export type Requirement = Combined<RequirementLeaf>;

/** Reads a map whose fields have these kinds. An unknown field is an error. */
export function readFields<T>(value: unknown, kinds: Record<string, Kind<unknown>>): T {
  const expected = `Expected: ${Object.keys(kinds).join(', ')}`;
  if (!isTree(value)) throw new UserError(`this must be a map. ${expected}`);
  const read = ([name, given]: [string, unknown]): [string, unknown] => {
    if (!Object.hasOwn(kinds, name))
      throw new UserError(`${JSON.stringify(name)} is unknown here. ${expected}`);
    return [name, kinds[name]?.read(given)];
  };
  return Object.fromEntries(Object.entries(value).map(read)) as T;
}

/** A plain list is combined as `listed` says. An empty list is rejected, since it could mean either true or false. */
function combined<Leaf>(
  readLeaf: (value: unknown) => Combined<Leaf>,
  listed: 'all' | 'any',
): Kind<Combined<Leaf>> {
  function read(value: unknown): Combined<Leaf> {
    const tree = Array.isArray(value) ? { [listed]: value } : value;
    const [[name, inner] = [], ...others] = isTree(tree) ? Object.entries(tree) : [];
    if (others.length > 0 || (name !== 'all' && name !== 'any' && name !== 'not')) return readLeaf(value);
    if (name === 'not') return { not: read(inner) };
    if (!Array.isArray(inner) || inner.length === 0)
      throw new UserError(`"${name}" takes a list that is not empty`);
    return name === 'all' ? { all: inner.map(read) } : { any: inner.map(read) };
  }
  return { schema: { type: ['string', 'object', 'array'] }, read };
}

/** Any text, including the empty string, without trimming. */
export const verbatim: Kind<string> = {
  schema: { type: 'string' },
  read: (value) => (typeof value === 'string' ? value : scalar(value)),
};

/** Text that `parse` accepts. It stays text, since the settings are copied between processes. */
export const parsedBy = (parse: (source: string) => unknown): Kind<string> => ({
  ...verbatim,
  read(value) {
    const source = verbatim.read(value);
    parse(source);
    return source;
  },
});
export const expression = parsedBy(parseExpression);
export const interpolation = parsedBy(parseInterpolation);

export const oneOrMore = <T>(kind: Kind<T>): Kind<T[]> => ({
  schema: {},
  read: (value) => [value].flat().map(kind.read),
});
const number = integer(0, Number.MAX_SAFE_INTEGER);

function readStatuses(value: unknown): Condition {
  const codes = list(text).read(value);
  if (!codes.every((code) => /^[1-5](\d\d|xx)$/.test(code)))
    throw new UserError('a status is like 404 or 4xx');
  return { request: 'status', matches: `^(${codes.join('|').replaceAll('x', '.')})$` };
}

export const condition: Kind<Condition> = combined<Comparison>((value) => {
  if (typeof value === 'string')
    return value.startsWith('!')
      ? { not: { variable: text.read(value.slice(1)) } }
      : { variable: text.read(value) };
  if (isTree(value) && Object.keys(value).join() === 'status') return readStatuses(value.status);
  if (isTree(value) && 'expr' in value) return readFields<Comparison>(value, { expr: expression });
  const subjects = {
    header: token,
    headerPattern: pattern,
    responseHeader: token,
    variable: text,
    request: oneOf(...REQUEST_ATTRIBUTES),
  };
  const comparison = readFields<Tree>(value, {
    ...subjects,
    equals: oneOrMore(verbatim),
    matches: pattern,
    atLeast: number,
    atMost: number,
  });
  if (Object.keys(subjects).filter((name) => name in comparison).length !== 1)
    throw new UserError(`a condition needs exactly one of: ${Object.keys(subjects).join(', ')}`);
  return comparison;
}, 'all');

const WORDS: Record<string, RequirementLeaf> = {
  all: { everyone: true },
  none: { everyone: false },
  'valid-user': { validUser: true },
};

const requirementTree = combined<RequirementLeaf>((value) => {
  if (!isTree(value)) return WORDS[oneOf(...Object.keys(WORDS)).read(value)] as RequirementLeaf;
  const leaf = readFields<RequirementLeaf>(value, {
    users: list(text),
    groups: list(text),
    addresses: list(addressRange),
    methods: list(method),
    when: condition,
    validUser: toggle,
  });
  if (Object.keys(leaf).length !== 1 || leaf.validUser === false)
    throw new UserError('a requirement takes exactly one key. Combine several with "all" or "any"');
  return leaf;
}, 'any');

/** Wrapped in a one-item list, so that a rule's requirement replaces an earlier one rather than merging with it. */
export const requirement: Kind<[Requirement]> = {
  schema: requirementTree.schema,
  read: (value) => [requirementTree.read(value)],
};

/** Whether any of the requirements may ask for a login. */
export function needsUser(...requirements: ([Requirement] | undefined)[]): boolean {
  return /"(validUser|users|groups)":/.test(JSON.stringify(requirements));
}
