// The flags of RewriteRule and RewriteCond.
import { UserError, type Tree } from '@bellows/config';
import { wholeNumber } from './directive.ts';

const STATUSES = new Map(Object.entries({ '': 302, permanent: 301, temp: 302, seeother: 303 }));

/** A flag's names, short and long, and what it sets. */
type Flags = Record<string, (settings: Tree, value: string) => void>;

const sets =
  (changes: Tree) =>
  (settings: Tree): void =>
    void Object.assign(settings, changes);
const escapes = (settings: Tree, changes: Tree): void =>
  void (settings.escape = { ...(settings.escape as Tree), ...changes });
const appends = (settings: Tree, key: string, item: string): void =>
  void (settings[key] = [...((settings[key] ?? []) as string[]), item]);

function setVariable(settings: Tree, text: string): void {
  const [name = '', value = ''] = text.split(/:(.*)/s);
  if (/[$%][\d{]/.test(name)) throw new UserError("a variable's name cannot come from the request");
  if (name.startsWith('!')) appends(settings, 'unset', name.slice(1));
  else settings.set = { ...(settings.set as Tree), [name]: value };
}

/** `L`, `END`, `N` and `PT` set keys of their own, which the reader of the rule combines. */
export const RULE_FLAGS: Flags = {
  'b backrefescaping': (settings, list) =>
    escapes(settings, {
      groups: (settings.escape as Tree | undefined)?.groups ?? (list ? 'listed' : 'all'),
      list: list || undefined,
    }),
  bctls: (settings) => escapes(settings, { groups: 'controls' }),
  bne: (settings, except) => escapes(settings, { except }),
  'bnp backrefernoplus backrefnoplus': (settings) => escapes(settings, { plus: false }),
  'c chain': sets({ chain: true }),
  'co cookie': (settings, cookie) => appends(settings, 'cookies', cookie),
  'd dpi discardpath': sets({ dropPathInfo: true }),
  'e env': setVariable,
  end: sets({ isEnd: true }),
  'f forbidden': sets({ status: 403 }),
  'g gone': sets({ status: 410 }),
  'h handler': () => {
    throw new UserError('the flag H is not supported. Use SetHandler in a <Files> or <If> section');
  },
  'l last': sets({ isLast: true }),
  'n next': (settings, rounds) =>
    Object.assign(settings, { isRestart: true, rounds: rounds ? wholeNumber(rounds) : undefined }),
  'nc nocase': sets({ ignoreCase: true }),
  'ne noescape': (settings) => escapes(settings, { result: false }),
  'ns nosubreq': sets({ skipSubrequests: true }),
  'p proxy': sets({ proxy: true }),
  'pt passthrough': sets({ isPassedThrough: true }),
  'qsa qsappend': (settings) => (settings.query ??= 'append'),
  'qsd qsdiscard': sets({ query: 'discard' }),
  'qsl qslast': sets({ splitAtLast: true }),
  // A refusal stands, as in `[F,R]`.
  'r redirect': (settings, status) => {
    settings.isRedirect = true;
    if (settings.status === undefined || (status !== '' && Number(settings.status) < 400))
      settings.status = STATUSES.get(status.toLowerCase()) ?? wholeNumber(status);
  },
  's skip': (settings, count) => (settings.skip = wholeNumber(count)),
  't type': (settings, type) => (settings.type = type),
  unsafeallow3f: (settings) => escapes(settings, { allowQuestionMark: true }),
  'unsafeprefixstat unc': () => {},
};

export const CONDITION_FLAGS: Flags = {
  'nc nocase': sets({ ignoreCase: true }),
  'nv novary': sets({ vary: false }),
  'or ornext': sets({ or: true }),
};

/** Reads a field such as `[L,R=301]`. */
export function readFlags(field: string | undefined, flags: Flags): Tree {
  const settings: Tree = {};
  if (field === undefined) return settings;
  if (!/^\[.*\]$/s.test(field))
    throw new UserError(
      `expected flags in brackets, with no spaces, such as [L,NC], not ${JSON.stringify(field)}`,
    );
  for (const flag of field.slice(1, -1).split(',')) {
    const [name = '', value = ''] = flag.trim().split(/=(.*)/s);
    const read = Object.entries(flags).find(([names]) => names.split(' ').includes(name.toLowerCase()))?.[1];
    if (read) read(settings, value);
    else if (name !== '') throw new UserError(`there is no flag ${name}`);
  }
  return settings;
}
