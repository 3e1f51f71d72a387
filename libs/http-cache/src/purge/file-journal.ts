// Without Redis, the journal is the file `purges` in the cache folder: a line with the epoch, and then one JSON string
// for each purge. A purge's stamp is the offset of its line's end, so writers need no lock.
import { randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fstatSync,
  linkSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { CacheFolder } from '@bellows/cache';
import { errorCode } from '@bellows/files';
import { NOWHERE, type Journal, type JournalPage, type Position } from './journal.ts';
import { PURGE_ALL } from './purge-ids.ts';

const HEAD = /^purges 1 ([0-9a-f-]{36})\n$/;
const HEAD_SIZE = 46;
/** A larger journal is replaced by a new one, which purges everything. */
const MAX_SIZE = 8 * 1024 * 1024;

export class FileJournal implements Journal {
  readonly #folder: CacheFolder;
  readonly #path: string;

  constructor(dir: string) {
    this.#folder = new CacheFolder(dir);
    this.#path = join(this.#folder.path, 'purges');
  }

  read(after: Position): JournalPage {
    try {
      const page = this.#withFile(constants.O_RDONLY, (file) => readPage(file, after));
      if (page && page !== 'damaged') return page;
      this.#start(page === 'damaged');
      return { epoch: NOWHERE.epoch, purges: [], isLast: false };
    } catch {
      // No other process can record a purge in such a folder either. The disk tier reports the fault.
      return { epoch: NOWHERE.epoch, purges: [], isLast: true };
    }
  }

  append(ids: readonly string[]): boolean {
    const size = this.#withFile(constants.O_WRONLY | constants.O_APPEND, (file) => {
      writeFileSync(file, ids.map((id) => `${JSON.stringify(id)}\n`).join(''));
      return fstatSync(file).size;
    });
    if (size !== undefined && size > MAX_SIZE) this.#start(true);
    return size !== undefined;
  }

  /** Undefined if there is no file. */
  #withFile<Result>(flags: number, use: (file: number) => Result): Result | undefined {
    if (!this.#folder.exists()) return undefined;
    let file: number | undefined;
    try {
      return use((file = openSync(this.#path, flags)));
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw error;
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }

  #start(replaces: boolean): void {
    const temp = this.#folder.prepareTemp();
    try {
      writeFileSync(temp, `purges 1 ${randomUUID()}\n`, { flag: 'wx', mode: 0o600 });
      // Of workers that start together, only the first can link its file. Not every file system has links.
      (replaces ? renameSync : linkSync)(temp, this.#path);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') renameSync(temp, this.#path);
    } finally {
      rmSync(temp, { force: true });
    }
  }
}

function readPage(file: number, after: Position): JournalPage | 'damaged' {
  const read = (start: number, end: number): Buffer => {
    const bytes = Buffer.allocUnsafe(end - start);
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
  };
  const { size } = fstatSync(file);
  const epoch = HEAD.exec(read(0, HEAD_SIZE).toString())?.[1];
  const start = Math.max(HEAD_SIZE, epoch === after.epoch ? after.stamp : 0);
  if (epoch === undefined || size < start || size > 2 * MAX_SIZE) return 'damaged';
  const bytes = read(start, size);
  const purges: [string, number][] = [];
  for (let at = 0, end; (end = bytes.indexOf('\n', at) + 1) > 0; at = end)
    purges.push([parseLine(bytes.toString('utf8', at, end)), start + end]);
  return { epoch, purges, isLast: true };
}

/** A damaged line may have been any purge. */
function parseLine(line: string): string {
  try {
    const id: unknown = JSON.parse(line);
    return typeof id === 'string' ? id : PURGE_ALL;
  } catch {
    return PURGE_ALL;
  }
}
