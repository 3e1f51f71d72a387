import { statSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { UserError, validate, type Config, type Rule } from '@bellows/config';
import { errorCode, errorMessage, isSettled, stampText } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { compileMatcher, compileRule, rankOf, type CompiledRule, type LocalRules } from '@bellows/rules';
import type { Logger } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import { Report } from './report.ts';
import { Section, Translation } from './section.ts';
import { Expander } from './syntax/expand.ts';
import { withoutUndefined } from './translate.ts';
import { walk } from './walk.ts';

/** Reads one `.htaccess` file into rules, which apply to every request in or below its folder. */
export function readHtaccess(
  path: string,
  allowed: readonly string[],
  base: string,
  onNotice: (line: string) => void,
): Rule[] {
  const report = new Report();
  const translation = new Translation(report, base, {}, allowed);
  translation.folder = dirname(path);
  const holder = new Section(translation, 'main');
  walk(new Expander(base, undefined, report).read(path), holder.addRule(path, {}));
  translation.finish();
  for (const line of report.notices) onNotice(line);
  if (report.problems.length > 0) throw new UserError(report.problems.join('\n'));
  return validate(
    { rules: withoutUndefined(holder.settings.rules) },
    (keys) => translation.locate(holder.settings, keys) ?? path,
  ).rules;
}

function statIfExists(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR' || errorCode(error) === 'ENAMETOOLONG') return undefined;
    throw new HttpError(errorCode(error) === 'EACCES' ? 403 : 500, 'an .htaccess file cannot be read');
  }
}

/**
 * Finds the `.htaccess` files in a file's ancestor folders. Each costs a `stat` per request, and is parsed again
 * when it changes.
 */
export function createLocalRules(config: Config, log: Logger): LocalRules {
  const overriding = config.rules
    .filter((rule) => rule.htaccess)
    .sort((a, b) => rankOf(a) - rankOf(b))
    .map((rule) => ({ changes: rule.htaccess, matches: compileMatcher(rule) }));
  const known = new LRUCache<string, { version: string; entries: CompiledRule[] | undefined }>({ max: 2000 });

  function load(path: string, stats: Stats, allowed: string[]): CompiledRule[] | undefined {
    try {
      if (!stats.isFile()) throw new UserError(`${path} is not a file`);
      const rules = readHtaccess(path, allowed, config.htaccess.base ?? dirname(config.file ?? '.'), (line) =>
        log.warn(line),
      );
      return rules.map((rule) => ({
        ...compileRule(rule),
        rank: rankOf({ ...rule, directory: dirname(path) }),
      }));
    } catch (error) {
      for (const line of errorMessage(error).split('\n'))
        log.error(`Requests below ${dirname(path)} get 500: ${line}`);
      return undefined;
    }
  }

  function entriesIn(folder: string): CompiledRule[] {
    const resource = { method: 'GET', path: '', file: folder };
    const { allow, directives, names } = overriding.reduce(
      (all, { changes, matches }) => (matches(resource) ? { ...all, ...changes } : all),
      config.htaccess,
    );
    const allowed = [...allow, ...directives].map((word) => word.toLowerCase());
    for (const path of allowed.length > 0 ? names.map((name) => folder + name) : []) {
      const stats = statIfExists(path);
      if (!stats) continue;
      let file = known.get(path);
      const version = stampText(stats);
      if (file?.version !== version)
        known.set(
          path,
          (file = { version: isSettled(stats) ? version : '', entries: load(path, stats, allowed) }),
        );
      if (!file.entries) throw new HttpError(500, 'an .htaccess file is invalid or unsupported');
      return file.entries;
    }
    return [];
  }

  return (file) => {
    const entries: CompiledRule[] = [];
    // The last segment may also be a folder, requested without its trailing slash.
    const path = file.endsWith('/') ? file : `${file}/`;
    for (let [end, depth] = [0, 0]; end !== -1; end = path.indexOf('/', end + 1)) {
      const folder = path.slice(0, end + 1);
      // Stop at a missing folder: a request's path can have thousands of segments.
      if (++depth % 16 === 0 && !statIfExists(folder)) break;
      entries.push(...entriesIn(folder));
    }
    return entries;
  };
}
