// The settings: their schema, how they are loaded, and the patterns in them.
export { catalog, entriesOf, jsonSchema, namesIn, nodeAt } from './catalog.ts';
export { CODING_LEVELS, CODINGS, isCoding, type Coding } from './codings.ts';
export { withoutBlanks } from './complete.ts';
export type { Comparison, Condition, Requirement } from './conditions.ts';
export type {
  CompressionConfig,
  Config,
  RewriteSettings,
  RouteSettings,
  Rule,
  SiteSettings,
} from './config.ts';
export { usableCores } from './cores.ts';
export { SHORT_VARIABLES, type Override } from './environment.ts';
export { isIisFile } from './iis-file.ts';
export { configFromObject } from './from-object.ts';
export { admitsToForwardProxy, appliesToForwardProxy } from './forward-proxy.ts';
export type { HostPattern } from './host-pattern.ts';
export { loadConfig, settingsPath } from './load.ts';
export type { ParentProxy } from './parent-proxy.ts';
export { groupCountOf, groupsOf, Pattern, substitute, toRegExp } from './pattern.ts';
export { readPem } from './pem.ts';
export { watchPems } from './pem-watcher.ts';
export { parseRedisAddress, withoutCredentials, type RedisAddress } from './redis-address.ts';
export { Report } from './report.ts';
export type { ZlibTuning } from './sections/compression.ts';
export { handlersIn } from './sections/cgi.ts';
export { FRAMING } from './sections/headers.ts';
export type { Rate } from './sections/rate-limit.ts';
export type { Filter, Substitution } from './sections/replace.ts';
export { inheritRewrites } from './sections/rewriting.ts';
export type { SettingsFile } from './settings-file.ts';
export { ADDITIVE, allConfigs, anyLayer, configOf, layersOf, retainsAnything } from './sites.ts';
export { suggest } from './suggest.ts';
export { toAddressRange } from './syntax/address-range.ts';
export { parseExpression, wordsIn, type Expression, type ExpressionTest } from './syntax/expression.ts';
export { escapeRegExp, translateRegex, translateReplacement } from './syntax/pcre.ts';
export { isFixedVariable, parseTemplate, type Template, type TemplatePart } from './syntax/template.ts';
export type {
  BinaryOperator,
  ComparisonOperator,
  FunctionName,
  ServerVariable,
  UnaryOperator,
} from './syntax/vocabulary.ts';
export { parseInterpolation, partsOf, type Word } from './syntax/word.ts';
export { readTextFile, readXmlText } from './text-file.ts';
export { isTree, merge, type Tree } from './tree.ts';
export { DAY, formatSize } from './units.ts';
export {
  upstreamAddress,
  type UpstreamAddress,
  type UpstreamProtocol,
  type UpstreamState,
} from './upstream-address.ts';
export { cpuTime, withTimeLimit } from './time-limit.ts';
export { UserError } from './user-error.ts';
export { problemsIn, validate } from './validate.ts';
