import type * as z from 'zod/mini';
import { catalog, namesIn } from './catalog.ts';
import { schema, type Settings } from './schema.ts';
import { suggest } from './suggest.ts';
import { UserError } from './user-error.ts';

/** Says where the setting at `path` was given: a file and line, a variable or a flag. */
export type Locate = (path: readonly string[]) => string;

const MAX_PROBLEMS = 20;

/** Throws every problem at once, a line each. */
export function validate(values: unknown, locate: Locate): Settings {
  const result = schema.safeParse(values);
  if (result.success) return result.data;
  throw new UserError(problemsIn(values, locate).join('\n'));
}

export function problemsIn(values: unknown, locate: Locate): string[] {
  const issues = schema.safeParse(values).error?.issues.slice(0, MAX_PROBLEMS) ?? [];
  return issues
    .flatMap(explain)
    .slice(0, MAX_PROBLEMS)
    .map(([path, message]) => problem(locate, path, message));
}

export function problem(locate: Locate, path: readonly string[], message: string): string {
  return `${locate(path)}: ${JSON.stringify(path.join('.')).slice(1, -1)}: ${message}`;
}

function explain(issue: z.core.$ZodIssue): [path: string[], message: string][] {
  const path = issue.path.map(String);
  if (issue.code === 'unrecognized_keys') {
    return issue.keys
      .slice(0, MAX_PROBLEMS)
      .map((name) => [[...path, name], `unknown setting. ${hintFor(path, name)}`]);
  }
  if (issue.code === 'invalid_type' && issue.expected === 'array')
    return [[path, 'expected a list, each item starting with "- "']];
  if (issue.code === 'invalid_type') {
    return [[path, `expected a group of settings, indented below it: ${namesIn(path).join(', ')}`]];
  }
  return [[path, issue.message]];
}

function hintFor(section: readonly string[], name: string): string {
  const siblings = namesIn(section);
  const near = suggest(name, siblings);
  if (near !== undefined) return `Did you mean "${near}"?`;

  // The right name in the wrong place, or a flag's name used as a key.
  const keys = catalog.map(({ key }) => key);
  const lastName = (key: string): string => key.slice(key.lastIndexOf('.') + 1);
  const nearName = suggest(name, keys.map(lastName));
  const moved = suggest(name, keys) ?? keys.find((key) => lastName(key) === nearName);
  if (moved === undefined) return `Expected one of: ${siblings.join(', ')}`;
  const parent = moved.split('.').slice(0, -1).join('.');
  return `Did you mean "${lastName(moved)}" ${parent ? `under "${parent}"` : 'at the top level'}?`;
}
