import { cpuTime, inheritRewrites, merge, type Config, type RewriteSettings } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { asBytes, asText, HttpError } from '@bellows/http';
import type { ConditionContext } from '@bellows/rules';
import type { Scope } from './expansion.ts';
import type { RewriteMaps } from './maps.ts';
import { outcomeOf, type Directory, type Outcome } from './outcome.ts';
import { Rewrite } from './rewrite.ts';
import type { RewriteState } from './state.ts';
import type { Substituted } from './substitution.ts';

/** The CPU time that all the rewrites of one request may take, in milliseconds. */
const TIME_LIMIT = 100;
/** The most that one rewrite counts for. A single pause, as for a garbage collection or a new map file, fails no request. */
const LONGEST_STEP = 50;
/** Reading the CPU clock is a system call, so a list is timed only after it has run for this long. */
const UNTIMED = 1;

/** The returned function throws once the request has used up its time. */
function startTimer(state: RewriteState): () => void {
  const timedFrom = performance.now() + UNTIMED;
  let last: number | undefined;
  return () => {
    if (performance.now() < timedFrom) return;
    const now = cpuTime();
    state.spent += Math.min(LONGEST_STEP, now - (last ?? now - UNTIMED));
    last = now;
    if (state.spent > TIME_LIMIT) throw new Error(`rewriting took more than ${TIME_LIMIT} ms`);
  };
}

/** The rewrites of a site, or of the rules that match a file. */
export class RewriteList {
  readonly #rewrites: readonly Rewrite[];
  readonly #maps: RewriteMaps;
  readonly #directory: Directory | undefined;
  readonly #appliesWithoutSlash: boolean;

  /** Undefined where rewriting is off. */
  static ofSite({ rewrites, rewriting }: Config, maps: RewriteMaps): RewriteList | undefined {
    return rewriting.enabled && rewrites.length > 0
      ? new RewriteList(rewrites, maps, undefined, false)
      : undefined;
  }

  /** As in Apache, the last rule that says anything about rewriting replaces the others' lists, unless it inherits them. */
  static ofRules(site: Config, rules: Config['rules'], maps: RewriteMaps): RewriteList | undefined {
    let settings = site.rewriting;
    let rewrites: RewriteSettings[] = [];
    let directory: Directory | undefined;
    for (const rule of rules.filter((each) => each.rewrites ?? each.rewriting)) {
      const outer = settings;
      settings = merge(outer, rule.rewriting ?? {});
      rewrites = inheritRewrites(rule.rewrites ?? [], rewrites, outer, settings, 'off');
      const base = rule.rewriting?.base === undefined ? undefined : asBytes(rule.rewriting.base);
      const isFolder = (rule.file ?? rule.filePattern ?? rule.when) === undefined;
      directory = {
        prefix: asBytes((isFolder ? (rule.directory ?? rule.path) : undefined) ?? '').replace(/\/?$/, '/'),
        base: base ?? (settings.inheritBase ? directory?.base : undefined),
        isStripped: isFolder && rule.directory !== undefined,
      };
    }
    return settings.enabled && rewrites.length > 0
      ? new RewriteList(rewrites, maps, directory, settings.withoutSlash)
      : undefined;
  }

  private constructor(
    rewrites: readonly RewriteSettings[],
    maps: RewriteMaps,
    directory: Directory | undefined,
    withoutSlash: boolean,
  ) {
    this.#rewrites = rewrites.map((settings) => Rewrite.of(settings));
    this.#maps = maps;
    this.#directory = directory;
    this.#appliesWithoutSlash = withoutSlash;
  }

  /** Returns undefined if the URL stays as it is. It changes the variables and the path info of `before`, and fails with an `HttpError`. */
  run(before: ConditionContext, state: RewriteState): Outcome | undefined {
    const directory = this.#directory;
    if (state.isEnded || (!this.#appliesWithoutSlash && `${before.resolution.file}/` === directory?.prefix))
      return undefined;
    const context = { ...before, resolution: { ...before.resolution } };
    const scope: Scope = { context, maps: this.#maps, groups: { rule: undefined, condition: undefined } };
    const checkTime = startTimer(state);
    let last: [Substituted, RewriteSettings] | undefined;
    let rewrite: Rewrite | undefined;
    try {
      for (let at = 0, round = 1; (rewrite = this.#rewrites[at++]);) {
        const { settings, next } = rewrite;
        checkTime();
        if (context.isSubrequest && (settings.skipSubrequests || isRedirect(settings))) continue;
        if (!rewrite.applies(this.#subjectOf(context), scope, state)) {
          while (this.#rewrites[at - 1]?.settings.chain) at++;
          continue;
        }
        const result = this.#apply(rewrite, scope, state);
        if (result) last = [result, settings];
        else if (settings.abort) return { kind: 'answer', status: 403, aborts: true };
        else if (settings.status !== undefined)
          return { kind: 'answer', status: settings.status, body: rewrite.body?.(scope).text };
        else if (last && settings.as) last = [last[0], { ...last[1], as: settings.as }];
        state.isEnded = next === 'end';
        if (settings.proxy || next === 'last' || next === 'end') break;
        if (next === 'restart' && ++round >= settings.rounds)
          throw new Error(`it restarted the list ${round} times`);
        at = next === 'restart' ? 0 : at + (settings.skip ?? 0);
      }
    } catch (error) {
      if (error instanceof HttpError) throw error;
      context.site.log.warnThrottled(
        'rewrite',
        `A request got 500 at ${rewrite?.settings.name}: ${errorMessage(error)}`,
      );
      throw new HttpError(500, 'a rewrite failed');
    }
    before.resolution.pathInfo = context.resolution.pathInfo;
    return last && outcomeOf(...last, before, directory);
  }

  #subjectOf({ resolution: { file, pathInfo } }: ConditionContext): string {
    const { prefix = '', isStripped } = this.#directory ?? {};
    const name = file + pathInfo;
    return isStripped && name.startsWith(prefix) ? name.slice(prefix.length) : name;
  }

  #apply(rewrite: Rewrite, scope: Scope, state: RewriteState): Substituted | undefined {
    const { context } = scope;
    const { name, dropPathInfo } = rewrite.settings;
    const result = rewrite.substitute?.(scope, rewrite.folder ?? this.#directory?.prefix ?? '/');
    rewrite.applyEffects(scope, state);
    context.request.trace?.(
      'rewrites',
      `${name}: applied${result ? ` → ${asText(result.name + result.query)}` : ''}${flagsOf(rewrite)}`,
    );
    if (!result) return undefined;
    if (result.name.length + result.query.length > 2 * context.site.config.limits.url)
      throw new Error('the URL grew to more than twice limits.url');
    context.resolution.file = result.name;
    context.query = result.query;
    if (dropPathInfo) context.resolution.pathInfo = '';
    return result;
  }
}

function flagsOf({ settings: { status, proxy }, next }: Rewrite): string {
  const flags = [status && `status ${status}`, proxy && 'proxy', next !== 'next' && next].filter(Boolean);
  return flags.length > 0 ? ` (${flags.join(', ')})` : '';
}

const isRedirect = ({ status }: RewriteSettings): boolean => status !== undefined && status < 400;
