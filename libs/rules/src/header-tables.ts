// Apache has two tables of response headers. `always` changes work on one, which also gets a script's headers, and
// other changes on the second. Both are sent.
import type { ConditionContext } from './condition-context.ts';

type Headers = Record<string, string | undefined>;

/** The headers of a script that Apache puts in the second table. */
const DESCRIBES_BODY = /^(content-(type|length|range|encoding)|location|etag|last-modified)$/;

export function isScriptHeader({ isScript, reply }: ConditionContext, name: string): boolean {
  if (!isScript || DESCRIBES_BODY.test(name)) return false;
  return reply?.received?.lines.some((each, at) => at % 2 === 0 && each.toLowerCase() === name) ?? false;
}

export function joinTables(headers: Headers, second: Headers): void {
  for (const [name, value] of Object.entries(second))
    headers[name] =
      headers[name] === undefined ? value : `${headers[name]}${name === 'set-cookie' ? '\n' : ', '}${value}`;
}
