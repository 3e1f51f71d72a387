// Apache's preprocessing: expands variables, conditional sections and includes. Only directives and real sections
// remain.
import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { readTextFile, Report, UserError } from '@bellows/config';
import { BY_NAME } from '../directives/table.ts';
import { filesMatching } from './includes.ts';
import { MAX_DEPTH, ONLY_TEXT, parse, splitArguments, type Node } from './parse.ts';

const LIMITS = { directives: 100_000, files: 2000, text: 65_536, allText: 16 * 1024 * 1024 };
const VERSION = [2, 4, 62];

const BUILT_IN = 'core http_core so log_config version unixd'.split(' ');
/** The modules that Bellows implements. */
export const MODULES = [
  ...BUILT_IN,
  ...'access_compat alias auth_basic auth_digest authn_core authn_file authz_core authz_groupfile authz_host authz_user autoindex brotli cache cache_disk cache_socache deflate dir disk_cache env expires filter gzip headers http2 lbmethod_bybusyness lbmethod_byrequests lbmethod_bytraffic mime negotiation proxy proxy_ajp proxy_balancer proxy_connect proxy_fcgi proxy_hcheck proxy_http proxy_http2 proxy_scgi proxy_uwsgi proxy_wstunnel remoteip replace reqtimeout rewrite setenvif ssl xsendfile'.split(
    ' ',
  ),
];

const moduleName = (name: string): string => name.toLowerCase().replace(/^mod_|\.c(pp)?$|_module$/g, '');

function isVersion([first = '', second]: string[]): boolean {
  const [, negated, operator = ''] = /^(!?)(.*)$/.exec(second === undefined ? '=' : first) ?? [];
  const wanted = second ?? first;
  if (!/^\d+(\.\d+){0,2}$/.test(wanted) || !/^([<>]=?|==?)$/.test(operator))
    throw new UserError('only a comparison with a version such as 2.4 is supported');
  const difference =
    VERSION.map((part, index) => part - Number(wanted.split('.')[index] ?? 0)).find(Boolean) ?? 0;
  return operator.includes(difference === 0 ? '=' : difference < 0 ? '<' : '>') !== Boolean(negated);
}

/** A directive that Bellows lacks may be one that Apache has. */
function isDirective(word: string): boolean | 'unknown' {
  const isKnown = BY_NAME.has(word.replace(/^!/, '').toLowerCase());
  return word.startsWith('!') ? !isKnown : isKnown || 'unknown';
}

export class Expander {
  serverRoot: string;
  /** Every file read, by real path. */
  readonly files = new Set<string>();
  #report: Report;
  /** Undefined in an `.htaccess`, whose author may neither read the server's variables nor include files. */
  readonly #env: NodeJS.ProcessEnv | undefined;
  readonly #defined = new Map<string, string | undefined>();
  /** Names that a skipped block would have defined. */
  readonly #mayBeDefined = new Set<string>();
  #isSkipping = false;
  readonly #loaded = new Set<string>();
  readonly #reading: string[] = [];
  readonly #used = { directives: 0, files: 0, allText: 0 };

  constructor(serverRoot: string, env: NodeJS.ProcessEnv | undefined, report: Report) {
    this.serverRoot = serverRoot;
    this.#env = env;
    this.#report = report;
  }

  read(path: string, depth = 0): Node[] {
    const text = readTextFile(path, ONLY_TEXT);
    const real = realpathSync(path);
    if (this.#reading.includes(real)) throw new UserError(`${path} includes itself`);
    this.#countAgainstLimit('files', 1);
    this.files.add(real);
    this.#reading.push(real);
    try {
      return this.#expand(parse(text, path, this.#report), depth);
    } finally {
      this.#reading.pop();
    }
  }

  #countAgainstLimit(what: 'directives' | 'files' | 'allText', amount: number): void {
    if ((this.#used[what] += amount) > LIMITS[what])
      throw new UserError(
        `the configuration has more than ${LIMITS[what]} ${what === 'allText' ? 'characters' : what}`,
      );
  }

  #expand(nodes: readonly Node[], depth: number): Node[] {
    if (depth > MAX_DEPTH)
      throw new UserError(`sections and includes are nested more than ${MAX_DEPTH} deep`);
    return nodes.flatMap((node) => {
      let expanded: Node[] = [];
      this.#report.attempt(
        node.at,
        node.name,
        () => (expanded = this.#expandOne({ ...node, text: this.#substitute(node) }, depth)),
      );
      return expanded;
    });
  }

  #substitute({ text, at }: Node): string {
    this.#countAgainstLimit('directives', 1);
    let length = text.length;
    const result = text.replace(/\$\{([^}:$]+)\}/g, (whole, name: string) => {
      const value =
        this.#defined.get(name) ??
        (this.#env && Object.hasOwn(this.#env, name) ? this.#env[name] : undefined);
      if (value === undefined && !/\sinterpolate(\s|$)/i.test(text))
        this.#report.notice(at, whole, 'not defined, and so left as written');
      return (length += value?.length ?? 0) > LIMITS.text ? '' : (value ?? whole);
    });
    if (length > LIMITS.text) throw new UserError(`the line is longer than ${LIMITS.text} characters`);
    this.#countAgainstLimit('allText', length);
    return result;
  }

  #expandOne(node: Node, depth: number): Node[] {
    const [name, args] = [node.name.toLowerCase(), splitArguments(node.text)];
    const [first = '', second] = args;
    if (node.children) {
      const holds = this.#holds(name, args, node);
      if (holds === undefined) return [{ ...node, children: this.#expand(node.children, depth + 1) }];
      if (typeof holds === 'string')
        return [{ ...node, skipped: holds, children: this.#expandSkipped(node.children, depth + 1) }];
      return holds ? this.#expand(node.children, depth + 1) : [];
    }
    if (!['include', 'includeoptional', 'define', 'undefine', 'serverroot', 'loadmodule'].includes(name))
      return [node];
    if (!this.#env) throw new UserError('not allowed in this file');
    if (first === '') throw new UserError('needs an argument');
    if (this.#isSkipping && !name.startsWith('include')) {
      if (name === 'define') this.#mayBeDefined.add(first);
    } else if (name === 'define') this.#defined.set(first, second);
    else if (name === 'undefine') this.#defined.delete(first);
    else if (name === 'serverroot') this.serverRoot = resolve(this.serverRoot, first);
    else if (name === 'loadmodule') return this.#loaded.add(moduleName(first)) && [node];
    else {
      const files = filesMatching(resolve(this.serverRoot, first));
      if (files.length === 0 && name === 'include')
        throw new UserError(`no file matches ${resolve(this.serverRoot, first)}`);
      return files.flatMap((file) => this.read(file, depth + 1));
    }
    return [];
  }

  /** Expands a skipped block only to find what it would deny. It has no side effects, and its errors are ignored. */
  #expandSkipped(nodes: readonly Node[], depth: number): Node[] {
    const [report, wasSkipping] = [this.#report, this.#isSkipping];
    [this.#report, this.#isSkipping] = [new Report(), true];
    try {
      return this.#expand(nodes, depth);
    } finally {
      [this.#report, this.#isSkipping] = [report, wasSkipping];
    }
  }

  /** Evaluates a conditional section. Returns undefined for any other section. */
  #holds(name: string, args: string[], { at }: Node): boolean | Node['skipped'] {
    if (name === 'ifversion') return isVersion(args);
    if (name === 'ifdirective') return isDirective(args[0] ?? '');
    if (name === 'ifsection') return isDirective((args[0] ?? '').replace(/\w+/, '<$&>'));
    if (name !== 'ifdefine' && name !== 'ifmodule' && name !== 'iffile') return undefined;
    const [, negated, subject = ''] = /^(!?)(.*)$/s.exec(args[0] ?? '') ?? [];
    if (subject === '') throw new UserError('needs an argument');
    // An `.htaccess` cannot see what the server's files define.
    const mayBeDefined = !this.#env || this.#mayBeDefined.has(subject);
    if (name === 'ifdefine' && !negated && !this.#defined.has(subject) && mayBeDefined) return 'unknown';
    if (name !== 'ifmodule')
      return (
        (name === 'ifdefine' ? this.#defined.has(subject) : existsSync(resolve(this.serverRoot, subject))) !==
        Boolean(negated)
      );

    // Such a block is for another server, and Apache never reads it.
    if (/^litespeed$/i.test(subject)) return Boolean(negated);
    const module = moduleName(subject);
    if (!MODULES.includes(module) && !negated)
      this.#report.notice(at, `<IfModule ${subject}>`, `skipped, because Bellows has no mod_${module}`);
    // A file without LoadModule, such as Ape's, is treated as having every module loaded.
    const isLoaded = this.#loaded.size === 0 || this.#loaded.has(module) || BUILT_IN.includes(module);
    const isPresent = MODULES.includes(module) && isLoaded;
    if (negated) return !isPresent;
    return isPresent || (isLoaded ? 'unknown' : 'unloaded');
  }
}
