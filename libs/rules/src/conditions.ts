import { Pattern, type Comparison, type Condition } from '@bellows/config';
import type { Reply, Request } from '@bellows/http';

/** What a condition can read. */
export interface ConditionContext {
  readonly request: Request;
  /** Set where an application may read another method than the request's. */
  readonly method?: string;
  readonly path: string;
  readonly query: string;
  /** The client's address, taken from `X-Forwarded-For` behind trusted proxies. */
  readonly address: () => string | undefined;
  readonly variables: Map<string, string>;
  reply?: Reply;
  /** The capture groups of the last pattern that matched. */
  groups?: readonly (string | undefined)[];
}

export type Test = (context: ConditionContext) => boolean;

export function ownHeader(
  headers: Readonly<Record<string, string | undefined>> | undefined,
  name: string,
): string | undefined {
  return headers && Object.hasOwn(headers, name) ? headers[name] : undefined;
}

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
  responseHeader,
  variable,
  request = 'path',
}: Comparison): (context: ConditionContext) => string | undefined {
  if (headerPattern !== undefined) {
    const names = new Pattern(headerPattern, 'i');
    return (context) => Object.entries(context.request.headers).find(([name]) => names.exec(name))?.[1];
  }
  const name = (header ?? responseHeader ?? variable)?.toLowerCase() ?? '';
  if (header !== undefined) return (context) => ownHeader(context.request.headers, name);
  if (responseHeader !== undefined)
    return ({ reply }) =>
      ownHeader(reply?.headers, name) ?? (name === 'content-type' ? reply?.type : undefined);
  return variable === undefined ? READERS[request] : (context) => context.variables.get(name);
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
  const { equals, matches, atLeast, atMost } = condition;
  const [read, pattern] = [readerOf(condition), matches === undefined ? undefined : new Pattern(matches)];
  if (!equals && !pattern && atLeast === undefined && atMost === undefined)
    return (context) => read(context) !== undefined;
  return (context) => {
    const value = read(context) ?? '';
    const found = pattern?.exec(value);
    if (found) context.groups = found;
    const isWithin =
      (atLeast === undefined || Number(value) >= atLeast) &&
      (atMost === undefined || Number(value) <= atMost);
    return found !== null && isWithin && (equals?.includes(value) ?? true);
  };
}

export function comparisonsIn(condition: Condition | undefined): Comparison[] {
  if (condition === undefined) return [];
  if ('not' in condition) return comparisonsIn(condition.not);
  if ('all' in condition) return condition.all.flatMap(comparisonsIn);
  return 'any' in condition ? condition.any.flatMap(comparisonsIn) : [condition];
}
