import { randomBytes } from 'node:crypto';
import { chmodSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '@bellows/files';
import { FORMAT_VERSION } from '../entry.ts';
import { isKey } from '../key.ts';

const TEMP_NAME = /^[0-9a-f]{24}\.tmp$/;
/** A writer updates its temporary file far more often than this, so an older one belongs to a dead process. */
const ABANDONED_AFTER = 60_000;

/** The layout of the cache directory. Only names that fit it are ever read or removed. */
export class CacheFolder {
  readonly path: string;
  /** Rewritten after every change, so that processes that share the folder notice each other. */
  readonly marker: string;
  #trusted = false;

  constructor(dir: string) {
    this.path = join(dir, `v${FORMAT_VERSION}`);
    this.marker = join(this.path, 'last-writer');
  }

  pathOf(key: string): string {
    return `${this.path}/${key.slice(0, 2)}/${key}`;
  }

  /** Whether the folder exists. Throws if another user could have put entries in it. */
  exists(): boolean {
    if (this.#trusted) return true;
    const stats = lstatSync(this.path, { throwIfNoEntry: false });
    if (!stats) return false;
    const user = process.getuid?.() ?? stats.uid;
    if (!stats.isDirectory()) throw new Error(`${this.path} is not a folder`);
    if (stats.uid !== user)
      throw new Error(`${this.path} belongs to user ${stats.uid}, and this is user ${user}`);
    if (stats.mode & 0o077) chmodSync(this.path, stats.mode & 0o700);
    return (this.#trusted = true);
  }

  /** Makes the folder for `key`, and returns an unused path to write its entry at. */
  prepare(key: string): string {
    const temp = this.prepareTemp();
    mkdirSync(join(this.path, key.slice(0, 2)), { recursive: true, mode: 0o700 });
    return temp;
  }

  /** Makes the folder itself, and returns an unused path in it. */
  prepareTemp(): string {
    // Check ownership again: the folder may have been removed, and recreated by another user.
    this.#trusted = false;
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    this.exists();
    return join(this.path, `${randomBytes(12).toString('hex')}.tmp`);
  }

  async *keys(): AsyncGenerator<string> {
    for (const shard of await this.#list('')) {
      if (!/^[0-9a-f]{2}$/.test(shard)) continue;
      yield* (await this.#list(shard)).filter((name) => name.startsWith(shard) && isKey(name));
    }
  }

  async removeAbandoned(): Promise<void> {
    for (const name of (await this.#list('')).filter((entry) => TEMP_NAME.test(entry))) {
      const path = join(this.path, name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      if (stats?.isFile() && Date.now() - stats.mtimeMs > ABANDONED_AFTER) rmSync(path, { force: true });
    }
  }

  async #list(subfolder: string): Promise<string[]> {
    try {
      return this.exists() ? await readdir(join(this.path, subfolder)) : [];
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return [];
      throw error;
    }
  }
}
