import { requirementOf, restrictsReading } from '@bellows/auth';
import { bestPreset, enabledCodings, type Preset } from '@bellows/codec';
import type { Config, Rule } from '@bellows/config';
import { hasLifetime, isPageType, usesSiteDictionary } from '@bellows/dictionary';
import type { RewriteList } from '@bellows/rewrite';
import {
  compileRedirects,
  compileVariables,
  makesPrivate,
  mayRestrictOthers,
  type ConditionContext,
  type RequestFilter,
} from '@bellows/rules';
import { createPolicy, createScriptFilter, isShareableFile, type FilePolicy } from '@bellows/static';

/** The settings that apply to a file, and its URL path. */
export interface Placement {
  readonly config: Config;
  readonly url: string;
}

/** The variants that the settings require for one file. */
export interface Plan {
  readonly presets: readonly Preset[];
  /** Set if the file is offered as a dictionary. */
  readonly offer?: Placement | undefined;
  /** Set if it is a page that the site dictionary is built from, and used for. */
  readonly page?: Placement | undefined;
}

/** A file that a GET can reach, and how. */
export interface Reached {
  readonly path: string;
  readonly url: string;
  /** Whether an access rule covers it under any of its names. */
  readonly isGuarded: boolean;
  /** Whether a rewrite leads an anonymous request for its URL elsewhere. */
  readonly isRewritten: boolean;
  readonly conditions: () => ConditionContext;
}

export const NOTHING: Plan = { presets: [] };

/** Plans for the files under one combination of rules. */
export class Planner {
  readonly config: Config;
  readonly policy: FilePolicy;
  readonly isScript: (path: string) => boolean;
  readonly redirect: ReturnType<typeof compileRedirects>;
  readonly rewrites: RewriteList | undefined;
  readonly filter: RequestFilter | undefined;
  readonly isGuarded: boolean;
  /**
   * Conditions cannot be evaluated without a request, so any rule that may make a response private counts. Such
   * files are compressed on demand.
   */
  readonly #mayBePrivate: boolean;
  /** Shared by every file, of which there may be a great many. */
  readonly #presets: Record<'ordinary' | 'large', Preset[]>;
  readonly #setVariables: (conditions: ConditionContext) => void;

  constructor(
    config: Config,
    unmet: readonly Rule[],
    rewrites: RewriteList | undefined,
    filter: RequestFilter | undefined,
  ) {
    const { compression } = config;
    const presetsFor = (size: number): Preset[] =>
      enabledCodings(compression).map((coding) => bestPreset(compression, coding, size));
    this.config = config;
    this.policy = createPolicy(config);
    this.isScript = createScriptFilter(config);
    this.redirect = compileRedirects(config.redirects);
    this.rewrites = rewrites;
    this.filter = filter;
    this.isGuarded = restrictsReading(requirementOf(config)) || unmet.some(mayRestrictOthers);
    this.#mayBePrivate = [config, ...unmet].some(({ headers }) => headers?.some(makesPrivate));
    this.#presets = { ordinary: presetsFor(0), large: presetsFor(Infinity) };
    this.#setVariables = compileVariables(config.variables);
  }

  plan(file: Reached, size: number): Plan {
    const { config, policy } = this;
    const { compression, dictionary } = config;
    if (!this.mayStore(file)) return NOTHING;
    const mayHaveDeltas = dictionary.enabled && config.replace.use.length === 0 && size <= dictionary.maxSize;
    const control = compression.cacheControl ?? policy.cacheControl(file.path) ?? '';
    const isOffered =
      !file.isGuarded && !this.#mayBePrivate && hasLifetime({ 'cache-control': control }, Date.now());
    const placement = { config, url: file.url };
    return {
      presets: this.#presets[size > compression.largeSize ? 'large' : 'ordinary'],
      offer: mayHaveDeltas && isOffered ? placement : undefined,
      page: mayHaveDeltas && this.#isPublicPage(file) ? placement : undefined,
    };
  }

  /** Whether its content may go to disk and to Redis. */
  mayStore(file: Reached): boolean {
    return this.config.static.storePrivate || this.#isShareable(file);
  }

  /** Whether a variable turns compression off for an anonymous request. */
  isExempt(conditions: ConditionContext): boolean {
    this.#setVariables(conditions);
    return conditions.variables.has('no-gzip');
  }

  #isShareable({ path, isGuarded }: Reached): boolean {
    const request = { method: 'GET', headers: {}, isPrivate: isGuarded || this.#mayBePrivate };
    return isShareableFile(request, this.policy.typeOf(path), this.policy.cacheControl(path));
  }

  #isPublicPage(file: Reached): boolean {
    return (
      usesSiteDictionary(this.config) &&
      isPageType(this.policy.typeOf(file.path)) &&
      !file.isRewritten &&
      this.#isShareable(file) &&
      !this.isExempt(file.conditions())
    );
  }
}
