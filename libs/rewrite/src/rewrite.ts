import { Pattern, type RewriteSettings } from '@bellows/config';
import { asBytes, asText } from '@bellows/http';
import { toLowerCase } from '@bellows/rules';
import { compileConditions } from './conditions.ts';
import { formatCookie } from './cookie.ts';
import { compileEscapedSubstitution } from './escaped-substitution.ts';
import { compileTemplate, type Expander, type Scope } from './expansion.ts';
import type { RewriteState } from './state.ts';
import { compileSubstitution, type Substitution } from './substitution.ts';

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]+)?$/;

/** A site has many combinations of rules, which share their compiled rewrites. */
const compiled = new WeakMap<RewriteSettings, Rewrite>();

function isInFolder(path: string, folder: string, ignoreCase: boolean): boolean {
  const start = `${path}/`.slice(0, folder.length);
  return start === folder || (ignoreCase && toLowerCase(start) === toLowerCase(folder));
}

/** One rewrite: its test, its new URL and its side effects. */
export class Rewrite {
  readonly settings: RewriteSettings;
  readonly substitute: Substitution | undefined;
  readonly body: Expander | undefined;
  /** `within` in bytes, with a trailing slash. */
  readonly folder: string | undefined;
  readonly next: NonNullable<RewriteSettings['then']>;
  readonly #pattern: Pattern;
  readonly #conditions: ReturnType<typeof compileConditions>;
  readonly #variables: readonly (readonly [name: string, value: Expander])[];
  readonly #cookies: readonly Expander[];
  readonly #type: Expander | undefined;

  static of(settings: RewriteSettings): Rewrite {
    if (!compiled.has(settings)) compiled.set(settings, new Rewrite(settings));
    return compiled.get(settings) as Rewrite;
  }

  private constructor(settings: RewriteSettings) {
    const { pattern = '', to, set = {}, cookies = [], type, then, status, body, within } = settings;
    this.settings = settings;
    const compile = settings.escaped ? compileEscapedSubstitution : compileSubstitution;
    this.substitute = to === undefined ? undefined : compile(settings, to);
    this.body = body === undefined ? undefined : compileTemplate(body);
    this.folder = within === undefined ? undefined : asBytes(within).replace(/\/?$/, '/');
    this.next = then ?? (status === undefined ? 'next' : 'last');
    this.#pattern = Pattern.forBytes(asBytes(pattern));
    this.#conditions = compileConditions(settings);
    this.#variables = Object.entries(set).map(([name, value]) => [name, compileTemplate(value)]);
    this.#cookies = cookies.map((cookie) => compileTemplate(cookie));
    this.#type = type === undefined ? undefined : compileTemplate(type);
  }

  /** Tests the pattern and the conditions, and leaves their groups in `scope`. */
  applies(path: string, scope: Scope, state: RewriteState): boolean {
    const { folder } = this;
    if (folder !== undefined && !isInFolder(path, folder, scope.context.site.config.ignoreCase)) return false;
    const subject = folder === undefined ? path : path.slice(folder.length);
    const found = this.#pattern.exec(subject);
    const { trace } = scope.context.request;
    const { name, pattern = '', not = false } = this.settings;
    if ((found !== null) === not) {
      trace?.(
        'rewrites',
        `${name}: skipped, "${asText(subject)}" ${not ? 'matches' : 'does not match'} ${pattern}`,
      );
      return false;
    }
    scope.groups.rule = found ?? undefined;
    scope.groups.condition = undefined;
    const headers = this.#conditions(scope);
    for (const header of headers ?? [])
      if (!/^host$/i.test(header) && !state.vary.includes(header)) state.vary.push(header);
    return headers !== undefined;
  }

  /** Sets the variables, the cookies and the type. */
  applyEffects(scope: Scope, state: RewriteState): void {
    const { variables, request, site } = scope.context;
    for (const [name, value] of this.#variables) variables.assign(name, value(scope).text);
    for (const name of this.settings.unset ?? []) variables.remove(name);
    for (const expand of this.#cookies) {
      const cookie = formatCookie(expand(scope).text, site.clock.now());
      const start = cookie?.slice(0, cookie.indexOf('=') + 1) ?? '';
      if (cookie === undefined || state.cookies.some((other) => other.startsWith(start))) continue;
      state.cookies.push(cookie);
      request.isPrivate = true;
      request.recorder?.cancel();
    }
    const type = this.#type?.(scope).text.toLowerCase();
    if (type !== undefined && MEDIA_TYPE.test(type)) state.type = type;
  }
}
