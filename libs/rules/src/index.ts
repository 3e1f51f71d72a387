// Rules: what they match, their expressions, and the variables, headers and redirects that they set.
export {
  anonymousConditions,
  Variables,
  type ConditionContext,
  type Resolution,
  type SiteContext,
} from './condition-context.ts';
export { compileCondition } from './conditions.ts';
export { escapeUri, toLowerCase, toUpperCase } from './expressions/escaping.ts';
export { COMPARISONS, compileExpression, type Test } from './expressions/expression.ts';
export { FILE_TESTS, statFor } from './expressions/file-tests.ts';
export {
  authorityOf,
  originOf,
  publicScheme,
  SERVER_VARIABLES,
  type Reader,
} from './expressions/server-variables.ts';
export { compileInterpolation, compileWord, sslWord } from './expressions/words.ts';
export { comparisonsIn, mayRestrictOthers, readsUser } from './inputs.ts';
export { applyExpiry } from './expiry.ts';
export { compileHeaders, inputsOf, makesPrivate, targetOf, type HeaderChange } from './headers.ts';
export { compileAliases, compileRedirects, type Mapped } from './mapping.ts';
export { compileMatcher, hasMethod, rankOf, type Resource } from './matchers.ts';
export { compileNamedGroups } from './named-groups.ts';
export { isBinding, otherNamesOf, withSources } from './other-names.ts';
export {
  filtersRequests,
  loadPathModules,
  requestFilterOf,
  spellingsOf,
  type PathModules,
} from './path-modules.ts';
export type { RequestFilter } from './request-filter.ts';
export {
  compileRule,
  RuleSet,
  type CompiledRule,
  type LocalRules,
  type LocalRulesFactory,
} from './rule-set.ts';
export { createSiteChooser } from './site-choice.ts';
export type { Spellings } from './spellings.ts';
export { compileCgiVariables, compileVariables, headersBehind } from './variables.ts';
export { hasWildcard, wildcardSource } from './wildcards.ts';
