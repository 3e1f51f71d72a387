// What conditions read of a request. `Vary` and the privacy of a response follow from it.
import {
  parseExpression,
  partsOf,
  wordsIn,
  type Comparison,
  type Condition,
  type Rule,
  type Word,
} from '@bellows/config';

/** Stands for any input that differs between clients, and is not a header that `Vary` should name. */
const OF_CLIENT: Comparison = { request: 'address' };
const CLIENT_VARIABLE = /^(REMOTE_|CONN_|AUTH_|TIME|IPV6)/;

const capitalised = (name: string): string =>
  name
    .toLowerCase()
    .replace(/(^|_)(.)/g, (_, gap: string, letter: string) => (gap && '-') + letter.toUpperCase());

export function inputsOfWord(word: Word): Comparison[] {
  return partsOf(word).flatMap((part): Comparison[] => {
    if (typeof part === 'string' || Array.isArray(part) || 'group' in part) return [];
    if ('variable' in part) {
      if (part.variable.startsWith('HTTP_'))
        return [{ header: capitalised(part.variable.slice('HTTP_'.length)) }];
      return CLIENT_VARIABLE.test(part.variable) ? [OF_CLIENT] : [];
    }
    const { call, argument } = part;
    const kind = call === 'req' || call === 'http' ? 'header' : call.endsWith('env') ? 'variable' : undefined;
    if (kind && typeof argument === 'string' && /^[\w./-]+$/.test(argument)) return [{ [kind]: argument }];
    return kind || call === 'req_novary' || call === 'ssl' ? [OF_CLIENT] : [];
  });
}

function leavesOf(condition: Condition | undefined): Comparison[] {
  if (condition === undefined) return [];
  if ('not' in condition) return leavesOf(condition.not);
  if ('all' in condition) return condition.all.flatMap(leavesOf);
  return 'any' in condition ? condition.any.flatMap(leavesOf) : [condition];
}

/** The subjects that a condition reads, with those in its expressions. */
export function comparisonsIn(condition: Condition | undefined): Comparison[] {
  return leavesOf(condition).flatMap((leaf) =>
    leaf.expr === undefined ? [leaf] : inputsOfWord(wordsIn(parseExpression(leaf.expr))),
  );
}

/** Whether two clients that ask for the same URL can get different verdicts. */
function dependsOnClient(condition: Condition | undefined): boolean {
  return comparisonsIn(condition).some(
    ({ header, headerPattern, variable, request }) =>
      (headerPattern ?? variable) !== undefined || request === 'address' || !/^host$/i.test(header ?? 'host'),
  );
}

/** Whether a rule whose `when` does not hold for one client may keep the same URL from another. */
export function mayRestrictOthers({ when, require: required, admit, clientCertificate }: Rule): boolean {
  const restricts = [...(required ?? []), ...(admit ?? [])].some(
    (each) => !('everyone' in each && each.everyone),
  );
  return (restricts || clientCertificate?.verify === 'require') && dependsOnClient(when);
}

/** Whether the verdict has to wait for a login. */
export function readsUser(condition: Condition): boolean {
  return leavesOf(condition)
    .flatMap(({ expr }) => (expr === undefined ? [] : partsOf(wordsIn(parseExpression(expr)))))
    .some((part) => typeof part === 'object' && 'variable' in part && part.variable === 'REMOTE_USER');
}
