import type { Comparison, Requirement } from '@bellows/config';
import { createAddressFilter } from '@bellows/http';
import { comparisonsIn, compileCondition, hasMethod, readsUser, type ConditionContext } from '@bellows/rules';

/** Undefined means that the result depends on the user. */
export type Verdict = boolean | undefined;

export interface User {
  readonly name: string;
  isIn(group: string): boolean;
}

export function compileRequirement(
  requirement: Requirement,
): (context: ConditionContext, user?: User) => Verdict {
  if ('not' in requirement) {
    const inner = compileRequirement(requirement.not);
    return (context, user) => negate(inner(context, user));
  }
  if ('all' in requirement || 'any' in requirement) {
    const decisive = 'any' in requirement;
    const parts = ('any' in requirement ? requirement.any : requirement.all).map(compileRequirement);
    return (context, user) =>
      combine(
        parts.map((part) => part(context, user)),
        decisive,
      );
  }
  const { everyone, users, groups, addresses, methods, when } = requirement;
  if (everyone !== undefined) return () => everyone;
  if (methods) return ({ method, request }) => hasMethod(methods, method ?? request.method);
  if (when) {
    const [holds, needsUser] = [compileCondition(when), readsUser(when)];
    return (context, user) => (needsUser && !user ? undefined : holds(context));
  }
  if (addresses) {
    const isListed = createAddressFilter(addresses);
    return ({ address }) => isListed(address());
  }
  return (_, user) =>
    user && (users?.includes(user.name) ?? groups?.some((group) => user.isIn(group)) ?? true);
}

/** The verdict on a GET, or undefined if it depends on the client. */
export function verdictOnReading(requirement: Requirement): Verdict {
  if ('not' in requirement) return negate(verdictOnReading(requirement.not));
  if ('all' in requirement) return combine(requirement.all.map(verdictOnReading), false);
  if ('any' in requirement) return combine(requirement.any.map(verdictOnReading), true);
  return requirement.everyone ?? requirement.methods?.includes('GET');
}

function negate(verdict: Verdict): Verdict {
  return verdict === undefined ? undefined : !verdict;
}

/** One `decisive` verdict settles it: true for `any`, false for `all`. */
function combine(verdicts: readonly Verdict[], decisive: boolean): Verdict {
  return verdicts.includes(decisive) ? decisive : verdicts.includes(undefined) ? undefined : !decisive;
}

/** The parts of a request that a requirement reads, other than its credentials. */
export function requirementInputs(requirement: Requirement): Comparison[] {
  if ('not' in requirement) return requirementInputs(requirement.not);
  if ('all' in requirement) return requirement.all.flatMap(requirementInputs);
  return 'any' in requirement ? requirement.any.flatMap(requirementInputs) : comparisonsIn(requirement.when);
}
