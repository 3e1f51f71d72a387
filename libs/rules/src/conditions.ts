import { parseExpression, Pattern, type Comparison, type Condition } from '@bellows/config';
import { asBytes, asText } from '@bellows/http';
import { ownHeader, responseHeader, variableOf, type ConditionContext } from './condition-context.ts';
import { compileExpression, type Test } from './expressions/expression.ts';

const READERS: Record<
  NonNullable<Comparison['request']>,
  (context: ConditionContext) => string | undefined
> = {
  path: ({ path }) => path,
  query: ({ query }) => query.slice(1),
  method: ({ method, request }) => method ?? request.method,
  protocol: ({ request }) => `HTTP/${request.httpVersion}`,
  scheme: ({ request }) => (request.connection.encrypted ? 'https' : 'http'),
  port: ({ request }) => String(request.connection.localPort),
  address: ({ address }) => address(),
  'server-address': ({ request }) => request.connection.localAddress,
  status: ({ reply }) => reply && String(reply.status),
};

function readerOf({
  header,
  headerPattern,
  responseHeader: sent,
  variable,
  request = 'path',
}: Comparison): (context: ConditionContext) => string | undefined {
  if (headerPattern !== undefined) {
    const names = new Pattern(headerPattern, 'i');
    return (context) => Object.entries(context.request.headers).find(([name]) => names.exec(name))?.[1];
  }
  const name = (header ?? sent ?? variable)?.toLowerCase() ?? '';
  if (header !== undefined) return (context) => ownHeader(context.request.headers, name);
  if (sent !== undefined) return (context) => responseHeader(context, name);
  if (variable === undefined) return READERS[request];
  return (context) => {
    const value = variableOf(context, name);
    return value && asText(value);
  };
}

export function compileCondition(condition: Condition | undefined): Test {
  if (condition === undefined) return () => true;
  if ('not' in condition) {
    const test = compileCondition(condition.not);
    return (context) => !test(context);
  }
  if ('all' in condition || 'any' in condition) {
    const tests = ('all' in condition ? condition.all : condition.any).map(compileCondition);
    return (context) => tests['all' in condition ? 'every' : 'some']((test) => test(context));
  }
  if (condition.expr !== undefined) return compileExpression(parseExpression(condition.expr));
  const isText = condition.variable !== undefined || condition.request === 'path';
  const { equals, matches, atLeast, atMost } = condition;
  const [read, pattern] = [readerOf(condition), matches === undefined ? undefined : new Pattern(matches)];
  if (!equals && !pattern && atLeast === undefined && atMost === undefined)
    return (context) => read(context) !== undefined;
  return (context) => {
    const value = read(context) ?? '';
    const found = pattern?.exec(value);
    if (found) context.groups = isText ? found.map((group = '') => asBytes(group)) : found;
    const isWithin =
      (atLeast === undefined || Number(value) >= atLeast) &&
      (atMost === undefined || Number(value) <= atMost);
    return found !== null && isWithin && (equals?.includes(value) ?? true);
  };
}
