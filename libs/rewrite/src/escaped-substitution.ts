// Computes the new URL of a rewrite whose `to` is written as a URL, with its escapes.
import { posix } from 'node:path';
import type { RewriteSettings } from '@bellows/config';
import { decodeBytes } from '@bellows/http';
import { originOf } from '@bellows/rules';
import { compileTemplate } from './expansion.ts';
import { ABSOLUTE_URL, type Substitution } from './substitution.ts';
import { escapeMatches, escapePathBytes } from './url-escapes.ts';

const URL_PARTS = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s;

export function compileEscapedSubstitution(
  { query: mode, status, proxy }: RewriteSettings,
  to: string,
): Substitution {
  const expand = compileTemplate(to);
  const staysEscaped = status !== undefined || proxy === true;
  return (scope, prefix) => {
    const { text, fixedLength } = expand(scope);
    const [, name = '', own, fragment] = URL_PARTS.exec(escapeMatches(text, /[^!-~]|\\/g)) ?? [];
    const keepsOld = mode === 'append' || (mode === 'replace' && own === undefined);
    const joined = [own, keepsOld && scope.context.query.slice(1)].filter(Boolean).join('&');
    const query = joined && `?${joined}`;
    if (staysEscaped && ABSOLUTE_URL.test(name)) return { name, fixedLength, query, fragment };

    const whole = name.startsWith('/') ? name : escapePathBytes(prefix) + name;
    const path = posix.normalize(staysEscaped ? whole : decodeBytes(whole));
    const origin = status === undefined ? '' : originOf(scope.context);
    return { name: origin + path, fixedLength: 0, query, fragment };
  };
}
