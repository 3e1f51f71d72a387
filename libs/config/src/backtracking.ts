/** A few milliseconds of matching. */
const MAX_STEPS = 2 ** 22;
const MAX_TOKENS = 2000;
const QUANTIFIER = /^([*+?]|\{\d)/;
const BACKREFERENCE = /^\\[1-9k]/;
const TOKEN = /\\[1-9k]|\\.|\[(?:\\.|[^\]\\])*\]|\(\?(?:[:=!]|<[=!]|<\w+>)|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gs;

/** A part of a pattern can match at one position in up to `ways * length ** degree` ways. */
interface Cost {
  ways: number;
  degree: number;
}

const ONE: Cost = { ways: 1, degree: 0 };

function repeated({ ways, degree }: Cost, quantifier: string): Cost {
  if (quantifier.startsWith('?')) return { ways: ways + 1, degree };
  // A repeated choice can take exponential time.
  if (ways > 1 || degree > 0) return { ways: Infinity, degree };
  return /^\{\d+\}/.test(quantifier) ? ONE : { ways: 1, degree: 1 };
}

/** Consumes `tokens`, which are reversed, up to the end of the group. */
function costOf(tokens: string[]): Cost {
  const total = { ways: 0, degree: 0 };
  let branch = ONE;
  for (;;) {
    const token = tokens.pop();
    if (token === undefined || token === ')' || token === '|') {
      total.ways += branch.ways;
      total.degree = Math.max(total.degree, branch.degree);
      if (token !== '|') return total;
      branch = ONE;
      continue;
    }
    let item = token.startsWith('(')
      ? costOf(tokens)
      : BACKREFERENCE.test(token)
        ? { ways: 1, degree: 1 }
        : ONE;
    if (QUANTIFIER.test(tokens.at(-1) ?? '')) item = repeated(item, tokens.pop() as string);
    branch = { ways: branch.ways * item.ways, degree: branch.degree + item.degree };
  }
}

/** Consumes `tokens`, which are reversed, up to the end of the group. `isFirst` means that nothing precedes it. */
function withAnchors(tokens: string[], isFirst: boolean): string {
  let text = '';
  for (let token, atStart = isFirst; (token = tokens.pop()) !== undefined;) {
    if (token === ')') return text + token;
    if (token === '.' && atStart && /^[*+]/.test(tokens.at(-1) ?? '')) text += '^';
    text += token;
    if (token.startsWith('(')) {
      // An assertion, or a group with its own flags.
      const isSpecial = /[=!]$/.test(token) || tokens.at(-1) === '?';
      text += withAnchors(tokens, atStart && !isSpecial && !isRepeated(tokens));
    }
    atStart = isFirst && token === '|';
  }
  return text;
}

/** Whether a quantifier follows the group that the reversed `tokens` are within. */
function isRepeated(tokens: readonly string[]): boolean {
  let at = tokens.length;
  for (let depth = 1; depth > 0 && at > 0;) {
    const token = tokens[--at] as string;
    depth += Number(token.startsWith('(')) - Number(token === ')');
  }
  return QUANTIFIER.test(tokens[at - 1] ?? '');
}

/**
 * A branch that starts with `.*` or `.+` matches at the start of a text or nowhere. PCRE knows that, but V8 tries
 * every position, which takes quadratic time. This anchors such branches, for a single match with the flag `s`.
 */
export function anchorLeadingWildcards(source: string): string {
  const tokens: string[] = source.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS || tokens.some((token) => BACKREFERENCE.test(token))) return source;
  return withAnchors(tokens.reverse(), true);
}

/** The longest text for which a regular expression cannot backtrack for long. -1 if there is no such length. */
export function safeLengthOf(source: string): number {
  const tokens = (source.match(TOKEN) ?? []).reverse();
  if (tokens.length > MAX_TOKENS) return -1;
  const { ways, degree } = costOf(tokens);
  const isAnchored = source.startsWith('^') && !source.replace(/\\.|\([^()]*\)/g, '').includes('|');
  const exponent = Math.max(1, degree + Number(!isAnchored));
  // The repeats share one text, which k of them can divide in about length ** k / k! ways.
  const factorial = Array.from({ length: Math.min(exponent, 6) }).reduce<number>(
    (all, _, at) => all * (at + 1),
    1,
  );
  return ways > MAX_STEPS ? -1 : Math.floor(((MAX_STEPS * factorial) / ways) ** (1 / exponent));
}
