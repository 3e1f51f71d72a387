import type { Stats } from 'node:fs';
import { dirname } from 'node:path';
import { UserError, type Config } from '@bellows/config';
import {
  errorCode,
  errorMessage,
  isSettled,
  sameStamp,
  stampOf,
  StatCache,
  type Stamp,
} from '@bellows/files';
import { HttpError } from '@bellows/http';
import { compileMatcher, compileRule, rankOf, type CompiledRule, type LocalRules } from '@bellows/rules';
import type { Logger } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import { readHtaccess } from './htaccess.ts';

type Rules = readonly CompiledRule[];

const NO_RULES: Rules = [];

interface Folder {
  /** The paths that its `.htaccess` may have. There are none if no override is allowed. */
  readonly paths: readonly string[];
  readonly allowed: readonly string[];
  /** The file as it was last read. `stamp` is undefined while it may still be changing, and `rules` if it is invalid. */
  file?: { path: string; stamp: Stamp | undefined; stats: Stats; rules: Rules | undefined };
  /** Its rules after those of its ancestors, and the two lists that they were made of. */
  joined?: { outer: Rules; own: Rules; all: Rules };
  /** The result for the last request, which also holds for any that arrived no later. */
  checked?: { receivedAt: number; rules: Rules };
}

/**
 * Finds the `.htaccess` files in a file's ancestor folders. Each costs a `stat` per request, and is parsed again
 * when it changes.
 */
export function createLocalRules(config: Config, log: Logger, statCache = new StatCache()): LocalRules {
  const overriding = config.rules
    .filter((rule) => rule.htaccess)
    .sort((a, b) => rankOf(a) - rankOf(b))
    .map((rule) => ({ changes: rule.htaccess, matches: compileMatcher(rule) }));
  const folders = new LRUCache<string, Folder>({ max: 2000 });

  function stat(path: string, receivedAt: number): Stats | undefined {
    try {
      return statCache.stat(path, receivedAt);
    } catch (error) {
      throw new HttpError(errorCode(error) === 'EACCES' ? 403 : 500, 'an .htaccess file cannot be read');
    }
  }

  function load(path: string, stats: Stats, allowed: readonly string[]): Rules | undefined {
    const directory = dirname(path);
    try {
      if (!stats.isFile()) throw new UserError(`${path} is not a file`);
      const base = config.htaccess.base ?? dirname(config.file ?? '.');
      // The folder is added only after compiling, since its name may look like a wildcard.
      return readHtaccess(path, allowed, base, (line) => log.warn(line)).map((rule) => ({
        ...compileRule(rule),
        rule: { ...rule, directory },
        rank: rankOf({ ...rule, directory }),
      }));
    } catch (error) {
      for (const line of errorMessage(error).split('\n'))
        log.error(`Requests below ${directory} get 500: ${line}`);
      return undefined;
    }
  }

  function folderAt(name: string): Folder {
    let folder = folders.get(name);
    if (folder) return folder;
    const resource = { method: 'GET', path: '', file: name };
    const { allow, directives, names } = overriding.reduce(
      (all, { changes, matches }) => (matches(resource) ? { ...all, ...changes } : all),
      config.htaccess,
    );
    const allowed = [...allow, ...directives].map((word) => word.toLowerCase());
    folders.set(
      name,
      (folder = { allowed, paths: allowed.length > 0 ? names.map((each) => name + each) : [] }),
    );
    return folder;
  }

  function rulesIn(folder: Folder, receivedAt: number): Rules {
    for (const path of folder.paths) {
      const stats = stat(path, receivedAt);
      if (!stats) continue;
      let { file } = folder;
      if (
        !file ||
        (file.stats !== stats && !(file.path === path && file.stamp && sameStamp(file.stamp, stats)))
      ) {
        const stamp = isSettled(stats) ? stampOf(stats) : undefined;
        file = folder.file = { path, stamp, stats, rules: load(path, stats, folder.allowed) };
      }
      if (!file.rules) throw new HttpError(500, 'an .htaccess file is invalid or unsupported');
      return file.rules;
    }
    return NO_RULES;
  }

  return (file, receivedAt) => {
    // The last segment may also be a folder, requested without its trailing slash.
    const path = !file.endsWith('/') && statCache.isFolder(file, receivedAt) ? `${file}/` : file;
    const last = folders.get(path.slice(0, path.lastIndexOf('/') + 1))?.checked;
    if (last && last.receivedAt >= receivedAt) return last.rules;
    let outer = NO_RULES;
    for (let [end, depth] = [0, 0]; end !== -1; end = path.indexOf('/', end + 1)) {
      const name = path.slice(0, end + 1);
      // Stop at a missing folder: a request's path can have thousands of segments.
      if (++depth % 16 === 0 && !stat(name, receivedAt)) break;
      const folder = folderAt(name);
      const own = rulesIn(folder, receivedAt);
      if (own.length > 0 && (folder.joined?.outer !== outer || folder.joined.own !== own))
        folder.joined = { outer, own, all: [...outer, ...own] };
      if (own.length > 0) outer = folder.joined?.all ?? own;
      folder.checked = { receivedAt, rules: outer };
    }
    return outer;
  };
}
