// Resolves paths within a document root, and decides whether they may be served. Metadata calls are synchronous,
// since a trip through libuv's pool costs ten times the call itself.
import { lstatSync, readlinkSync, realpathSync, statSync, type Stats } from 'node:fs';
import { basename, relative, sep } from 'node:path';
import type { Config } from '@bellows/config';
import { isAbsent, OpenFile } from '@bellows/files';

const HIDDEN_SEGMENT = /[/\\]\.(?!well-known(?:[/\\]|$))/;
/** These may hold passwords, whether or not this server was started with them. */
const CONFIG_NAME = /^bellows\.ya?ml$/i;
const NO_THROW = { throwIfNoEntry: false } as const;
const OPEN_ATTEMPTS = 3;

export function isHidden(path: string): boolean {
  return HIDDEN_SEGMENT.test(path);
}

/** Kubernetes keeps a mounted volume's files in a folder such as `..2026_01_01`, and links to them through `..data`. */
export function withoutVolumeFolders(real: string): string {
  return real.replace(/\/\.\.[^/.][^/]*(?=\/)/g, '');
}

/** Converts the real path of a file to its URL path within `folder`, which is also a real path. */
export function pathWithin(folder: string, real: string): string {
  return withoutVolumeFolders(`/${relative(folder, real)}`);
}

export interface Boundary {
  readonly root: string;
  readonly linksOutside: boolean;
}

/** Paths passed to its methods are normalised and start with `/`. */
export class DocumentRoot {
  readonly boundary: Boundary;
  /** The real private paths as of the last `resolve`, joined. When this changes, any file may have become private. */
  privatePathsKey = '';
  readonly #root: string;
  readonly #linksOutside: boolean;
  readonly #needsSameOwner: boolean;
  readonly #servesDotfiles: boolean;
  readonly #privatePaths: string[];
  /** Real paths. There may be hundreds, so they are not resolved again for each file. */
  readonly #secretFiles: ReadonlySet<string>;
  readonly #ruleFiles: readonly string[];

  constructor(config: Config, { root, linksOutside }: Boundary) {
    this.boundary = { root, linksOutside };
    this.#root = root;
    this.#servesDotfiles = config.servesDotfiles;
    this.#secretFiles = new Set(config.includedFiles);
    this.#ruleFiles = config.htaccess.names;
    this.#linksOutside = linksOutside;
    this.#needsSameOwner = config.static.linksOfOwner && !config.static.linksOutside;
    this.#privatePaths = [
      config.cache.dir,
      config.file,
      config.log.access,
      config.auth.users,
      config.auth.groups,
      ...config.secretFiles,
    ].filter((path): path is string => path !== undefined && path !== '-');
  }

  hides(path: string): boolean {
    return !this.#servesDotfiles && isHidden(path);
  }

  /** Follows symlinks, and does not check whether the path may be served. */
  stat(path: string): Stats | undefined {
    try {
      return statSync(this.#root + path, NO_THROW);
    } catch (error) {
      return absent(error);
    }
  }

  /** The real path, if it exists and may be served. The root is resolved each time: deploys swap it. */
  resolve(path: string): string | undefined {
    const result = this.#judge(path);
    return typeof result === 'string' ? result : undefined;
  }

  /** Why `resolve` refuses the path, if it does. */
  whyRefused(path: string): string | undefined {
    const result = this.#judge(path);
    return typeof result === 'string' ? undefined : result.reason;
  }

  #judge(path: string): string | { reason: string } {
    if (this.hides(path)) return { reason: 'hidden, since a name in it starts with a dot' };
    const root = realPath(this.#root);
    const real = root && realPath(root + path);
    if (!root || !real) return { reason: root ? 'missing' : `missing, and so is the folder ${this.#root}` };
    if (CONFIG_NAME.test(basename(real)) || this.#ruleFiles.includes(basename(real)))
      return { reason: 'hidden, since it has the name of a settings file' };
    const inRoot = isWithin(root, real) ? real.slice(root.length - Number(root === sep)) : undefined;
    if (inRoot === undefined && !this.#linksOutside)
      return { reason: `a link out of the root, to ${real}, and static.linksOutside is off` };
    if (inRoot !== undefined && this.hides(withoutVolumeFolders(inRoot)))
      return { reason: `a link to ${real}, which is hidden` };
    if (inRoot === undefined && this.#needsSameOwner && !linksHaveSameOwner(root, path))
      return { reason: `a link to ${real}, which has another owner than static.linksOfOwner allows` };
    const privatePaths = this.#privatePaths.map(realPrivatePath);
    const privatePathsKey = privatePaths.join('\0');
    // Keep the old string when it is equal, so that all cached paths share one copy.
    if (privatePathsKey !== this.privatePathsKey) this.privatePathsKey = privatePathsKey;
    const isPrivate = this.#secretFiles.has(real) || privatePaths.some((other) => isWithin(other, real));
    return isPrivate
      ? { reason: "hidden, since it holds the server's settings, keys, passwords, log or cache" }
      : real;
  }

  /** Opens a regular file that may be served. */
  open(path: string): OpenFile | undefined {
    // A deploy can move files between `resolve` and `open`.
    for (let attempt = 0; attempt < OPEN_ATTEMPTS; attempt++) {
      const real = this.resolve(path);
      const file = real === undefined ? undefined : openIfThere(real);
      if (file?.stats.isFile() && isOpenedAt(file)) return file;
      file?.close();
    }
    return undefined;
  }
}

/** Whether each symlink on the way has the owner of its target. */
function linksHaveSameOwner(root: string, path: string): boolean {
  const names = path.split('/').filter(Boolean);
  return names.every((_, index) => {
    const part = `${root}/${names.slice(0, index + 1).join('/')}`;
    return lstatSync(part, NO_THROW)?.uid === statSync(part, NO_THROW)?.uid;
  });
}

function absent(error: unknown): undefined {
  if (isAbsent(error)) return undefined;
  throw error;
}

export function realPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch (error) {
    return absent(error);
  }
}

/** A cache directory that cannot be reached must not fail requests. */
function realPrivatePath(path: string): string {
  try {
    return statSync(path, NO_THROW) ? realpathSync.native(path) : path;
  } catch {
    return path;
  }
}

function openIfThere(real: string): OpenFile | undefined {
  try {
    return new OpenFile(real);
  } catch (error) {
    return absent(error);
  }
}

export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** Detects a folder that was replaced by a symlink after the path was resolved. The check works only on Linux. */
function isOpenedAt(file: OpenFile): boolean {
  try {
    const opened = readlinkSync(`/proc/self/fd/${file.fd}`);
    return opened === file.path || opened === `${file.path} (deleted)`;
  } catch {
    return true;
  }
}
