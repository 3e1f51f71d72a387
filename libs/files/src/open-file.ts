import { createHash } from 'node:crypto';
import { closeSync, constants, fstatSync, openSync, read, readSync, statSync, type Stats } from 'node:fs';
import { promisify } from 'node:util';

const readAt = promisify(read);
const CHUNK_SIZE = 256 * 1024;
/** A file up to this size is read synchronously, as it is opened: a trip through libuv's pool costs more than the read. */
const SYNC_LIMIT = 64 * 1024;

export class FileChangedError extends Error {
  constructor(path: string) {
    super(`${path} changed while it was read`);
  }
}

/** One descriptor and its metadata, so that both describe the same file whatever happens to the path. */
export class OpenFile {
  readonly path: string;
  readonly stats: Stats;
  readonly #checksTimes: boolean;
  #fd: number;

  /**
   * The last component of `path` must not be a symlink. A FIFO opens without blocking; check `stats`.
   * `checksTimes` is false for an immutable file whose timestamps record its use.
   */
  constructor(path: string, checksTimes = true) {
    this.#checksTimes = checksTimes;
    this.path = path;
    this.#fd = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    try {
      this.stats = fstatSync(this.#fd);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get fd(): number {
    return this.#fd;
  }

  async read(offset = 0, length = this.stats.size - offset): Promise<Buffer> {
    // Not from Buffer's shared pool: these bytes may be cached, and would keep the whole slab alive.
    const bytes = Buffer.allocUnsafeSlow(length);
    await this.#fill(bytes, offset);
    return bytes;
  }

  /** Yields views of one reused buffer: finish with each before asking for the next. */
  async *chunks(offset = 0, length = this.stats.size - offset): AsyncGenerator<Buffer> {
    const buffer = Buffer.allocUnsafeSlow(Math.min(length, CHUNK_SIZE));
    for (let done = 0; done < length; done += buffer.length) {
      const chunk = buffer.subarray(0, Math.min(buffer.length, length - done));
      await this.#fill(chunk, offset + done);
      yield chunk;
    }
  }

  /** SHA-256, in hex, of everything from `offset` on. */
  async hash(offset = 0): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of this.chunks(offset)) hash.update(chunk);
    return hash.digest('hex');
  }

  /** Throws `FileChangedError` unless the bytes are still those that the file held when it was opened. */
  assertIntact(): void {
    if (!this.#isIntact()) throw new FileChangedError(this.path);
  }

  /** Safe to call twice. */
  close(): void {
    if (this.#fd >= 0) closeSync(this.#fd);
    this.#fd = -1;
  }

  #isIntact(): boolean {
    const then = this.stats;
    const now = fstatSync(this.#fd);
    if (!this.#checksTimes) return now.size === then.size;
    if (now.size !== then.size || now.mtimeMs !== then.mtimeMs) return false;
    if (now.ctimeMs === then.ctimeMs || now.nlink !== then.nlink) return true;
    // A rename explains a new ctime. Otherwise the file may have been rewritten and its mtime restored.
    return statSync(this.path, { throwIfNoEntry: false })?.ino !== then.ino;
  }

  async #fill(target: Buffer, position: number): Promise<void> {
    for (let filled = 0; filled < target.length;) {
      const span = [this.#fd, target, filled, target.length - filled, position + filled] as const;
      const bytesRead = this.stats.size <= SYNC_LIMIT ? readSync(...span) : (await readAt(...span)).bytesRead;
      if (bytesRead === 0) throw new FileChangedError(this.path);
      filled += bytesRead;
    }
  }
}
