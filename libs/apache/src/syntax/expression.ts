// Translates the commonly used subset of ap_expr into conditions.
import { UserError, type Comparison, type Condition } from '@bellows/config';
import { MAX_DEPTH } from './parse.ts';
import { escapeRegExp, translateRegex } from './regex.ts';

const TOKEN =
  /\s*(m([^\w\s])(?:\\.|(?!\2)[^\\])*\2i?|\/(?:\\.|[^/\\])*\/i?|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|%\{[^}]*\}|&&|\|\||[=!]~|[=!<>]=?|-?\w+|\S)/gy;

const VARIABLES: Record<string, Comparison> = {
  REQUEST_URI: { request: 'path' },
  DOCUMENT_URI: { request: 'path' },
  QUERY_STRING: { request: 'query' },
  REQUEST_METHOD: { request: 'method' },
  REQUEST_SCHEME: { request: 'scheme' },
  REQUEST_STATUS: { request: 'status' },
  SERVER_PROTOCOL: { request: 'protocol' },
  SERVER_PORT: { request: 'port' },
  REMOTE_ADDR: { request: 'address' },
  CONTENT_TYPE: { responseHeader: 'Content-Type' },
  ...Object.fromEntries(
    ['ACCEPT', 'COOKIE', 'HOST', 'REFERER', 'FORWARDED'].map((name) => [
      `HTTP_${name}`,
      { header: name.charAt(0) + name.slice(1).toLowerCase() },
    ]),
  ),
  HTTP_USER_AGENT: { header: 'User-Agent' },
};
const FUNCTIONS: Record<string, 'header' | 'responseHeader' | 'variable'> = {
  req: 'header',
  http: 'header',
  req_novary: 'header',
  resp: 'responseHeader',
  env: 'variable',
  reqenv: 'variable',
};
const OPERATORS: Record<string, string> = {
  '=': 'eq',
  '==': 'eq',
  '!=': 'ne',
  '<': 'lt',
  '<=': 'le',
  '>': 'gt',
  '>=': 'ge',
};

function unsupported(what: string | undefined): never {
  throw new UserError(
    `${what === undefined ? 'the expression ends too soon' : `${what} is not supported in an expression here`}. See "Expressions" in docs/apache.md`,
  );
}

export function translateExpression(text: string): Condition {
  const tokens = [...text.matchAll(TOKEN)].map(([, token = '']) => token).reverse();
  const take = (...wanted: string[]): boolean =>
    wanted.includes(tokens.at(-1) ?? '') && tokens.pop() !== undefined;
  const expect = (wanted: string): unknown => take(wanted) || unsupported(tokens.at(-1));

  function literal(): string {
    const token = tokens.pop();
    if (token !== undefined && /^\d+$/.test(token)) return token;
    return token !== undefined && /^["']./s.test(token) && !token.includes('%{')
      ? token.slice(1, -1).replace(/\\(.)/g, '$1')
      : unsupported(token);
  }
  function subject(): Comparison {
    const token = tokens.pop()?.replace(/^(["'])(%\{.*\})\1$/, '$2');
    const [, name = token ?? '', argument] = /^%\{(\w+)(?::(.+))?\}$/.exec(token ?? '') ?? [];
    const kind = Object.hasOwn(FUNCTIONS, name.toLowerCase()) ? FUNCTIONS[name.toLowerCase()] : undefined;
    if (kind && argument !== undefined) return { [kind]: argument };
    if (!kind || !take('(')) return (token !== name && VARIABLES[name.toUpperCase()]) || unsupported(token);
    const called = { [kind]: literal() };
    expect(')');
    return called;
  }
  function comparison(): Condition {
    if (take('-z')) return { ...subject(), equals: [''] };
    if (take('-n')) return { not: { ...subject(), equals: [''] } };
    if (take('%{HTTPS}', "'%{HTTPS}'")) {
      const isEqual = take('==', '=') || !expect('!=');
      return { request: 'scheme', equals: [isEqual === (literal() === 'on') ? 'https' : 'http'] };
    }
    const left = subject();
    const token = tokens.pop();
    const operator = Object.hasOwn(OPERATORS, token ?? '')
      ? OPERATORS[token ?? '']
      : token?.replace(/^-/, '');
    if (operator === '=~' || operator === '!~') {
      const [, , source, flag] = /^m?([^\w\s'"])(.*)\1(i?)$/s.exec(tokens.at(-1) ?? '') ?? [];
      const found = { ...left, matches: translateRegex(source ?? unsupported(tokens.at(-1)), flag === 'i') };
      tokens.pop();
      return operator === '=~' ? found : { not: found };
    }
    if (operator === 'in' && expect('{')) {
      const equals = [literal()];
      while (take(',')) equals.push(literal());
      expect('}');
      return { ...left, equals };
    }
    if (operator === 'strmatch' || operator === 'strcmatch')
      return {
        ...left,
        matches: `${operator === 'strcmatch' ? '(?i)' : ''}^${escapeRegExp(literal())
          .replace(/\\\*/g, '.*')
          .replace(/\\\?/g, '.')
          .replace(/\\([[\]])/g, '$1')}$`,
      };
    if (operator === 'eq' || operator === 'ne')
      return operator === 'eq' ? { ...left, equals: [literal()] } : { not: { ...left, equals: [literal()] } };
    const bound = ['lt', 'le', 'gt', 'ge'].includes(operator ?? '') ? Number(literal()) : NaN;
    if (!Number.isInteger(bound)) return unsupported(token);
    return operator?.startsWith('l')
      ? { ...left, atMost: bound - Number(operator === 'lt') }
      : { ...left, atLeast: bound + Number(operator === 'gt') };
  }
  function unary(depth: number): Condition {
    if (depth > MAX_DEPTH) throw new UserError('the expression is nested too deeply');
    if (take('!', 'not')) return { not: unary(depth + 1) };
    if (take('true')) return { request: 'path' };
    if (take('false')) return { not: { request: 'path' } };
    if (!take('(')) return comparison();
    const inner = either(depth + 1);
    expect(')');
    return inner;
  }
  function joined(how: 'all' | 'any', signs: string[], part: () => Condition): Condition {
    const parts = [part()];
    while (take(...signs)) parts.push(part());
    return parts.length === 1 ? (parts[0] as Condition) : how === 'all' ? { all: parts } : { any: parts };
  }
  const either = (depth: number): Condition =>
    joined('any', ['||', 'or'], () => joined('all', ['&&', 'and'], () => unary(depth)));

  const condition = either(0);
  return tokens.length === 0 ? condition : unsupported(tokens.at(-1));
}
