import { AccessControl, requirementInputs, requirementOf } from '@bellows/auth';
import { merge, type Config, type Rate, type Rule } from '@bellows/config';
import { DeltaEncoder } from '@bellows/dictionary';
import { DynamicEncoder } from '@bellows/dynamic';
import { sha256 } from '@bellows/files';
import { Replacer } from '@bellows/filters';
import { RewriteList, type RewriteMaps } from '@bellows/rewrite';
import {
  comparisonsIn,
  compileCgiVariables,
  compileHeaders,
  compileNamedGroups,
  compileRedirects,
  compileVariables,
  headersBehind,
  inputsOf,
  mayRestrictOthers,
  makesPrivate,
  requestFilterOf,
  targetOf,
  type ConditionContext,
  type PathModules,
  type RequestFilter,
} from '@bellows/rules';
import { createScriptFilter, FileCopies, FileSource } from '@bellows/static';
import { LRUCache } from 'lru-cache';
import type { WorkerServices } from './services.ts';

const NO_COMPRESSION = { compression: { static: { enabled: false }, dynamic: { enabled: false } } };

const variablesNamed = (...names: string[]): { variable: string }[] =>
  names.map((variable) => ({ variable }));

/** Whether these settings set variables, change headers or filter text. */
export function hasConditionalRules({ variables, headers, requestHeaders, replace }: Rule): boolean {
  return [variables, headers, requestHeaders, replace?.use].some((list) => list?.length);
}

/** For `bellows explain`: the last of a location's rules that passes the test, or else its site. */
export function originOf({ rules }: Config, test: (rule: Rule) => unknown): string {
  const rule = rules.findLast(test);
  return rule ? `the rule ${rule.name}` : 'the site';
}

/** Each rule that sets a limit has counts of its own. `id` names them, and is the same in every worker. */
function rateLimitOf({ rateLimit, rules, site }: Config): LocationConfig['rateLimit'] {
  const rule = rules.findLast((each) => each.rateLimit);
  if (!rateLimit) return undefined;
  const id = sha256(JSON.stringify([site, rule ?? rateLimit])).slice(0, 12);
  return { ...rateLimit, id };
}

/** The merged settings for one combination of rules, and the handlers compiled from them. */
export class LocationConfig {
  readonly config: Config;
  readonly encoder: DynamicEncoder;
  readonly deltas: DeltaEncoder | undefined;
  readonly filter: RequestFilter | undefined;
  readonly rateLimit: (Rate & { readonly id: string }) | undefined;
  readonly access: AccessControl | undefined;
  /** Whether a rule whose `when` does not hold for this client restricts others. */
  readonly restrictsOthers: boolean;
  readonly rewrites: RewriteList | undefined;
  /** The named groups and variable steps of the rules, and the `late` ones of the rules and the site. */
  readonly setVariables: (conditions: ConditionContext) => void;
  readonly setLateVariables: (conditions: ConditionContext) => void;
  readonly editCgiVariables: (conditions: ConditionContext) => void;
  readonly redirect: ReturnType<typeof compileRedirects>;
  readonly editRequest: ReturnType<typeof compileHeaders>;
  readonly editResponse: ReturnType<typeof compileHeaders>;
  /** Whether header rules may make a response private, and whether they may change its validators. */
  readonly editsPrivacy: boolean;
  readonly editsValidators: boolean;
  /** The request headers that rules may give a value. */
  readonly requestHeadersSet: readonly string[];
  readonly isScript: (path: string) => boolean;
  /** The request headers for `Vary`: those that affect every response, and those that affect only compression. */
  readonly vary: { always: string; ifCompressible: string };
  /** Whether any variable, header rule or text filter needs a `ConditionContext`. */
  readonly isConditional: boolean;
  readonly hasExpiry: boolean;
  readonly #services: WorkerServices;
  readonly #replacers = new LRUCache<string, Replacer>({ max: 50 });
  readonly #sources = new WeakMap<object, LRUCache<string, FileSource>>();
  #rootFiles: FileSource | undefined;
  #copies: FileCopies | undefined;

  constructor(
    merged: Config,
    unmet: readonly Rule[],
    site: { config: Config; maps: RewriteMaps; pathModules: PathModules },
    services: WorkerServices,
  ) {
    const { variables, headers, requestHeaders, expires } = merged;
    // A rule that sets or removes `Content-Encoding` turns compression off, or the header would be wrong.
    const labelsCoding = headers.some((change) => (targetOf(change) ?? change.unset) === 'content-encoding');
    const config = (this.config = labelsCoding ? merge(merged, NO_COMPRESSION) : merged);
    const requirement = requirementOf(config);
    this.encoder = new DynamicEncoder(config, services);
    this.deltas = config.dictionary.enabled ? new DeltaEncoder(config, services) : undefined;
    this.filter = requestFilterOf(config, site.pathModules);
    this.rateLimit = rateLimitOf(config);
    this.access = requirement && new AccessControl(requirement, config.auth, services);
    this.restrictsOthers = unmet.some(mayRestrictOthers);
    this.rewrites = RewriteList.ofRules(site.config, config.rules, site.maps);
    this.redirect = compileRedirects(config.redirects);
    this.editRequest = compileHeaders(requestHeaders, 'request');
    this.editResponse = compileHeaders(headers, 'response', config.separateAlways);
    this.editsPrivacy = headers.some(makesPrivate);
    this.editsValidators = headers.some((change) => /^(etag|last-modified)$/.test(targetOf(change) ?? ''));
    this.requestHeadersSet = [...new Set(requestHeaders.flatMap((change) => targetOf(change) ?? []))];
    this.isScript = createScriptFilter(config);
    const inputs = [
      ...[...config.rules, ...unmet].flatMap(({ when }) => comparisonsIn(when)),
      ...inputsOf([...headers, ...requestHeaders]),
      ...(requirement ? requirementInputs(requirement) : []),
      ...variablesNamed('mod_replace', 'content-type'),
    ];
    this.vary = {
      always: headersBehind(inputs, variables).join(', '),
      ifCompressible: headersBehind(
        variablesNamed('no-gzip', 'gzip-only-text/html', 'no-brotli'),
        variables,
      ).join(', '),
    };
    this.isConditional = hasConditionalRules(merged);
    this.hasExpiry =
      expires.enabled && (expires.default !== undefined || Object.keys(expires.types).length > 0);
    this.#services = services;
    const steps = [
      ...config.rules.flatMap(compileNamedGroups),
      compileVariables(variables.slice(site.config.variables.length).filter(({ late }) => !late)),
    ];
    this.setVariables = (conditions) => steps.forEach((step) => step(conditions));
    const setLate = compileVariables(variables.filter(({ late }) => late));
    this.setLateVariables = (conditions) => {
      conditions.isLate = true;
      setLate(conditions);
    };
    this.editCgiVariables = compileCgiVariables(config.cgi.variables);
  }

  get copies(): FileCopies {
    return (this.#copies ??= new FileCopies(this.config, this.#services));
  }

  /** Whether `retain` covers the file at this path within its folder. */
  retains(path: string): boolean {
    return this.config.retain > 0 && this.copies.policy.isImmutable(path);
  }

  /** The filters that the settings and these variables name. */
  replacerFor(variables: ReadonlyMap<string, string>): Replacer | undefined {
    const { replace } = this.config;
    const named = new Set([...replace.use, ...(variables.get('mod_replace')?.split(/[;,\s]+/) ?? [])]);
    const names = [...named].filter((name) => Object.hasOwn(replace.filters, name));
    if (names.length === 0) return undefined;
    const charset = variables.get('content-type') ?? replace.charset;
    const key = JSON.stringify([names, charset]);
    let replacer = this.#replacers.get(key);
    if (!replacer)
      this.#replacers.set(key, (replacer = new Replacer(replace, names, charset, this.#services)));
    return replacer;
  }

  /** `named` is for files that an upstream names, with the type that it gives them. */
  filesIn(root: string, rewriter?: Replacer, named?: { type: string | undefined }): FileSource {
    if (root === this.config.root && !rewriter && !named)
      return (this.#rootFiles ??= new FileSource(this.config, root, this.#services));
    const sources = this.#sources.get(rewriter ?? this) ?? new LRUCache<string, FileSource>({ max: 200 });
    this.#sources.set(rewriter ?? this, sources);
    const key = named ? `${root}\n${named.type}` : root;
    let files = sources.get(key);
    if (!files)
      sources.set(key, (files = new FileSource(this.config, root, this.#services, { named, rewriter })));
    return files;
  }
}
