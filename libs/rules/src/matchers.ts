import { Pattern, type Rule } from '@bellows/config';
import { wildcardSource } from './wildcards.ts';

/** The target of a request, as rules match it. */
export interface Resource {
  readonly method: string;
  readonly path: string;
  /** The full path on disk. Undefined if a route matches. */
  readonly file?: string | undefined;
  /** The URL that a route sends it to. */
  readonly upstream?: string | undefined;
  /** Set for a request of the forward proxy. */
  readonly isForwarded?: boolean;
  /** Match as a lenient application would: ignoring letter case, a trailing slash and `;` parameters. */
  readonly loosely?: boolean;
  /** Set for a name other than the requested one: a symlink's target, or the source of a `.gz` file. */
  readonly isOtherName?: boolean;
}

type Test = (resource: Resource) => boolean;

export function hasMethod(methods: readonly string[], method: string): boolean {
  return methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

function tester(
  source: string,
  subjectOf: (resource: Resource) => string | undefined,
  ignoreCase: boolean,
): Test {
  const exact = new Pattern(source, ignoreCase ? 'i' : '');
  let folded: Pattern | undefined;
  return (resource) => {
    const subject = subjectOf(resource);
    if (subject === undefined) return false;
    if (!resource.loosely) return exact.exec(subject) !== null;
    const bare = subject
      .replace(/;[^/]*/g, '')
      .replace(/\/{2,}/g, '/')
      .replace(/\/$/, '');
    return [subject, bare, `${bare}/`].some((spelling) =>
      (folded ??= new Pattern(source, 'i')).exec(spelling),
    );
  };
}

/** A name with brackets, such as Next.js's `[id]`, also matches literally. */
const either = (text: string): string =>
  `(?:${wildcardSource(text)}${/[[{]/.test(text) ? `|${text.replace(/[^\w/]/g, '\\$&')}` : ''})`;
const under = (prefix: string): string =>
  `^${either(prefix.replace(/\/{2,}/g, '/'))}${prefix.endsWith('/') ? '' : '(?:/|$)'}`;
const nameOf = ({ file, loosely }: Resource): string | undefined =>
  (loosely ? file?.replace(/\/$/, '') : file)?.replace(/^.*\//s, '');

export function compileMatcher(rule: Rule, ignoreCase = false): Test {
  const {
    directory,
    directoryPattern,
    file,
    filePattern,
    path,
    pattern,
    upstreamPattern,
    methods,
    exceptMethods,
  } = rule;
  const sources: [string | undefined, (resource: Resource) => string | undefined][] = [
    [directory && under(directory), (resource) => resource.file],
    [directoryPattern, (resource) => resource.file],
    [file && `^${either(file)}$`, nameOf],
    [filePattern, nameOf],
    [path && under(path), (resource) => resource.path],
    [pattern, (resource) => resource.path],
    [upstreamPattern, (resource) => resource.upstream],
  ];
  const tests = sources.flatMap(([source, subjectOf]) =>
    source === undefined ? [] : [tester(source, subjectOf, ignoreCase)],
  );
  if (rule.forward !== undefined) tests.push(({ isForwarded = false }) => isForwarded === rule.forward);
  if (methods) tests.push(({ method }) => hasMethod(methods, method));
  if (exceptMethods) tests.push(({ method }) => !hasMethod(exceptMethods, method));
  return (resource) => tests.every((test) => test(resource));
}

/** Rules merge from the lowest rank up, which is Apache's order. */
export function rankOf(rule: Rule): number {
  return (rule.when === undefined ? 0 : 4000) + rankByPlace(rule);
}

function rankByPlace({
  directory,
  directoryPattern,
  file,
  filePattern,
  path,
  pattern,
  upstreamPattern,
  forward,
}: Rule): number {
  const depth = directory === undefined ? 0 : 1 + directory.split('/').filter(Boolean).length;
  const byFolder = directoryPattern === undefined ? depth : 999;
  if (path !== undefined || pattern !== undefined) return 3000;
  if (upstreamPattern !== undefined || forward) return 2000;
  return file !== undefined || filePattern !== undefined ? 1000 + byFolder : byFolder;
}
