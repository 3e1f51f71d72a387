// Computes the new URL of one rewrite.
import type { RewriteSettings } from '@bellows/config';
import { asBytes, escapeByte, HttpError } from '@bellows/http';
import { originOf } from '@bellows/rules';
import { compileTemplate, type Scope } from './expansion.ts';

/** Whatever else starts with a scheme is a relative path to mod_rewrite. */
export const ABSOLUTE_URL = /^(?:(?:https?|wss?|ftp|gopher|ldap|nntp):\/\/[^/]*|mailto:|news:)/i;

export interface Substituted {
  /** A path or a URL, unescaped and without its query. */
  readonly name: string;
  /** The length of the start of `name` that no request can choose. */
  readonly fixedLength: number;
  /** With its `?`, or empty. */
  readonly query: string;
  /** With its `#`. */
  readonly fragment?: string | undefined;
}

/** It takes the prefix for a relative path: a folder, or `/`. */
export type Substitution = (scope: Scope, prefix: string) => Substituted;

function groupEscaper({
  groups,
  list = '',
  except = '',
  plus,
}: RewriteSettings['escape']): ((group: string) => string) | undefined {
  if (groups === 'none') return undefined;
  const [listed, spared] = [asBytes(list), asBytes(except)];
  const isChosen = (byte: string): boolean =>
    groups === 'all' || listed.includes(byte) || (groups === 'controls' && (byte <= ' ' || byte === '\x7f'));
  return (group) =>
    group.replace(/\W/g, (byte) => {
      if (!isChosen(byte) || spared.includes(byte)) return byte;
      return byte === ' ' && plus ? '+' : escapeByte(byte);
    });
}

function joinQueries(own: string, old: string, mode: RewriteSettings['query']): string {
  const query = mode === 'append' ? (own && `${own}&`) + old.slice(1) : own;
  return query === '' ? '' : `?${query.replace(/&$/, '')}`;
}

export function compileSubstitution(rewrite: RewriteSettings, to: string): Substitution {
  const { query: mode, escape, proxy, status } = rewrite;
  // A trailing `?` removes the query.
  const endsInMark = to.endsWith('?');
  const splitsAtLast = rewrite.splitAtLast || (endsInMark && mode === 'append');
  const hasNoQuery = endsInMark ? mode !== 'append' : mode === 'discard' && !to.includes('?');
  const expand = compileTemplate(endsInMark && hasNoQuery ? to.slice(0, -1) : to, groupEscaper(escape));

  return (scope, prefix) => {
    const { text, fixedLength, isFirstMarkForeign, isLastMarkForeign } = expand(scope);
    // Otherwise `%3F` in a path could cut off the suffix that the rewrite appends.
    if ((splitsAtLast ? isLastMarkForeign : isFirstMarkForeign) && !escape.allowQuestionMark)
      throw new HttpError(403, 'a question mark from the request would start the query');
    const mark = hasNoQuery ? -1 : splitsAtLast ? text.lastIndexOf('?') : text.indexOf('?');
    const old = hasNoQuery || mode === 'discard' ? '' : scope.context.query;
    const query = mark === -1 ? old : joinQueries(text.slice(mark + 1), old, mode);
    const name = mark === -1 ? text : text.slice(0, mark);
    if (ABSOLUTE_URL.test(name)) return { name, fixedLength, query };

    const path = name.startsWith('/') ? name : prefix + name;
    if (status !== undefined) return { name: originOf(scope.context) + path, fixedLength: 0, query };
    const merged = proxy || to.startsWith('//') ? path : path.replace(/^\/+/, '/');
    return { name: merged, fixedLength: fixedLength + merged.length - name.length, query };
  };
}
