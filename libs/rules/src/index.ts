// Rules: what they match, and the variables, headers and redirects that they set.
export { comparisonsIn, compileCondition, type ConditionContext } from './conditions.ts';
export { applyExpiry } from './expiry.ts';
export { compileHeaders, inputsOf, makesPrivate, targetOf, type HeaderChange } from './headers.ts';
export { compileAliases, compileRedirects, type Mapped } from './mapping.ts';
export { compileMatcher, hasMethod, rankOf, type Resource } from './matchers.ts';
export { isBinding, otherNamesOf, withSources } from './other-names.ts';
export {
  compileRule,
  RuleSet,
  type CompiledRule,
  type LocalRules,
  type LocalRulesFactory,
} from './rule-set.ts';
export { createSiteChooser } from './site-choice.ts';
export { compileVariables, headersBehind } from './variables.ts';
export { hasWildcard, wildcardSource } from './wildcards.ts';
