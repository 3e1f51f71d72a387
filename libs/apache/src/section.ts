import { resolve } from 'node:path';
import { isTree, UserError, type Condition, type Report, type Tree } from '@bellows/config';

/** State shared by all sections while one configuration is translated. */
export class Translation {
  readonly report: Report;
  readonly serverRoot: string;
  readonly env: NodeJS.ProcessEnv;
  /** For an `.htaccess`: the classes and the names of the directives that it may hold. */
  readonly allowed: readonly string[] | undefined;
  /** For an `.htaccess`: its folder. */
  folder: string | undefined;
  /** The directive being read. */
  current = { name: '', at: '' };
  readonly #origins = new WeakMap<object, Map<string, string>>();
  readonly #deferred: { at: string; name: string; work: () => void }[] = [];

  constructor(report: Report, serverRoot: string, env: NodeJS.ProcessEnv, allowed?: readonly string[]) {
    this.report = report;
    this.serverRoot = serverRoot;
    this.env = env;
    this.allowed = allowed;
  }

  /** Records that the current directive set `holder[key]`. */
  mark(holder: object, key: string | number): void {
    this.#origins.set(
      holder,
      (this.#origins.get(holder) ?? new Map<string, string>()).set(
        String(key),
        `${this.current.at}: ${this.current.name}`,
      ),
    );
  }

  /** Gives `copy` the locations that were recorded for `original`. */
  markCopy<T extends object>(copy: T, original: object): T {
    this.#origins.set(copy, new Map(this.#origins.get(original)));
    return copy;
  }

  /** The location of the directive that set the setting at `keys`, or its nearest parent. */
  locate(values: unknown, keys: readonly string[]): string | undefined {
    if (typeof values !== 'object' || values === null) return undefined;
    const origins = this.#origins.get(values);
    const [key, ...rest] = keys;
    return key === undefined
      ? origins?.values().next().value
      : (this.locate((values as Tree)[key], rest) ?? origins?.get(key));
  }

  /** Postpones work until all directives have been read. */
  defer(work: () => void): void {
    this.#deferred.push({ ...this.current, work });
  }

  finish(): void {
    for (const { at, name, work } of this.#deferred) {
      this.current = { at, name };
      this.report.attempt(at, name, work);
    }
  }
}

/** The settings being built for the main server, a virtual host or a rule. */
export class Section {
  readonly translation: Translation;
  readonly kind: 'main' | 'host' | 'rule';
  readonly settings: Tree = {};
  readonly matchers: Readonly<Record<string, string>>;
  /** The conditions of the enclosing <If> sections. */
  readonly when: readonly Condition[] | undefined;
  readonly main: Section;
  /** The enclosing virtual host, or the main server. */
  readonly server: Section;
  readonly #states = new Map<unknown, unknown>();

  constructor(
    translation: Translation,
    kind: Section['kind'],
    parent?: Section,
    matchers: Record<string, string> = {},
    when?: readonly Condition[],
  ) {
    this.translation = translation;
    this.kind = kind;
    this.matchers = matchers;
    this.when = when;
    this.main = parent?.main ?? this;
    this.server = kind === 'rule' && parent ? parent.server : this;
  }

  /** Adds a nested rule for the requests that also match `matchers`, and meet all of `conditions`. */
  addRule(name: string, matchers: Record<string, string>, conditions?: readonly Condition[]): Section {
    const clash = Object.keys(matchers).find((key) => key in this.matchers);
    if (clash !== undefined) throw new UserError('not allowed within this section');
    const when = conditions ? [...(this.when ?? []), ...conditions] : this.when;
    const rule = new Section(this.translation, 'rule', this, { ...this.matchers, ...matchers }, when);
    this.server.add(
      'rules',
      Object.assign(
        rule.settings,
        { name },
        rule.matchers,
        when && { when: when.length === 1 ? when[0] : when },
      ),
    );
    return rule;
  }

  /** `key` is dotted. `name` is a key within a map, and may hold anything. */
  set(key: string, value: unknown, name?: string): void {
    const path = [...key.split('.'), ...(name === undefined ? [] : [name])];
    const last = path.pop() as string;
    const holder = path.reduce(
      (tree, step) => (isTree(tree[step]) ? tree[step] : (tree[step] = {})),
      this.settings,
    );
    Object.defineProperty(holder, last, { value, enumerable: true, writable: true, configurable: true });
    this.translation.mark(holder, last);
  }

  get(key: string): unknown {
    return key
      .split('.')
      .reduce<unknown>((tree, step) => (isTree(tree) ? tree[step] : undefined), this.settings);
  }

  add(key: string, ...items: unknown[]): void {
    if (!Array.isArray(this.get(key))) this.set(key, []);
    const list = this.get(key) as unknown[];
    for (const item of items) this.translation.mark(list, list.push(item) - 1);
  }

  /** State shared by related directives in this section. `create` is called once, and is also the state's key. */
  state<T>(create: (section: Section) => T): T {
    if (!this.#states.has(create)) this.#states.set(create, create(this));
    return this.#states.get(create) as T;
  }

  notice(reason: string, name = this.translation.current.name): void {
    this.translation.report.notice(this.translation.current.at, name, reason);
  }

  path(given: string): string {
    if (/^[a-z]:[\\/]/i.test(given))
      throw new UserError(`${given} is a Windows path. Give the path on this machine`);
    if (given.includes('${'))
      throw new UserError(
        `${given} holds a variable that is not defined. Define it, or set it in the environment, as Debian's envvars file does`,
      );
    return resolve(this.translation.serverRoot, given);
  }
}
