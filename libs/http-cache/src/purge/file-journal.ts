// Without Redis, the journal is the file `purges` in the cache folder. It has a line with the epoch and the number of
// marks, a byte for each mark, the times as doubles, and then a line with a JSON string for each purge. A purge's stamp
// is the offset of its line's end, so writers need no lock.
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
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { CacheFolder } from '@bellows/cache';
import { errorCode } from '@bellows/files';
import { NOWHERE, type Journal, type JournalPage, type Position } from './journal.ts';
import { PURGE_ALL } from './purge-ids.ts';
import { slotsOf } from './url-slots.ts';

const HEAD = /^purges 1 ([0-9a-f-]{36}) (\d{8})\n$/;
const HEAD_SIZE = 55;
const timesFor = (marks: number): number => 512 + (marks >> 5);
/** Between these limits, there are sixteen marks for each entry that the disk tier can hold. */
const MARKS = { least: 4096, most: 2 ** 22, perByte: 1 / 256 };
/** A larger journal is replaced by a new one, which purges everything. */
const MAX_SIZE = 8 * 1024 * 1024;

interface Layout {
  readonly epoch: string;
  readonly marks: number;
  /** The offset of the first purge. */
  readonly start: number;
}

export class FileJournal implements Journal {
  readonly #folder: CacheFolder;
  readonly #path: string;
  readonly #marks: number;

  constructor({ dir, size }: { dir: string; size: number }) {
    this.#marks = Math.floor(Math.min(MARKS.most, Math.max(MARKS.least, size * MARKS.perByte)));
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
    if (size !== undefined && size > 2 * this.#marks + MAX_SIZE) this.#start(true);
    return size !== undefined;
  }

  noteStored(url: string): number {
    const changedAt = this.#withSlots(url, (file, mark, times) => {
      writeSync(file, Buffer.of(1), 0, 1, mark);
      return Math.min(...times.map((at) => read(file, at, at + 8).readDoubleBE()));
    });
    const age = machineTime() - (changedAt ?? 0);
    // A time ahead of the clock is from before the machine was restarted.
    return changedAt && age >= 0 ? age : Infinity;
  }

  noteChange(url: string): boolean {
    const isMarked = this.#withSlots(url, (file, mark, times) => {
      const hasMark = (): boolean => read(file, mark, mark + 1)[0] !== 0;
      if (hasMark()) return true;
      const bytes = Buffer.alloc(8);
      bytes.writeDoubleBE(machineTime());
      for (const at of times) writeSync(file, bytes, 0, 8, at);
      // Another worker may have set it meanwhile, and not have seen the time.
      return hasMark();
    });
    return isMarked ?? true;
  }

  /** Undefined if there is no journal that `read` would accept. */
  #withSlots<Result>(
    url: string,
    use: (file: number, mark: number, times: number[]) => Result,
  ): Result | undefined {
    return this.#withFile(constants.O_RDWR, (file) => {
      const marks = layoutOf(file)?.marks;
      if (!marks) return undefined;
      const { mark, times } = slotsOf(url, marks, timesFor(marks));
      return use(
        file,
        HEAD_SIZE + mark,
        times.map((time) => HEAD_SIZE + marks + 8 * time),
      );
    });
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
      const head = `purges 1 ${randomUUID()} ${String(this.#marks).padStart(8, '0')}\n`;
      writeFileSync(temp, head, { flag: 'wx', mode: 0o600 });
      truncateSync(temp, HEAD_SIZE + this.#marks + 8 * timesFor(this.#marks));
      // Of workers that start together, only the first can link its file. Not every file system has links.
      (replaces ? renameSync : linkSync)(temp, this.#path);
    } catch (error) {
      if (errorCode(error) === 'EPERM' || errorCode(error) === 'ENOTSUP') renameSync(temp, this.#path);
      else if (errorCode(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(temp, { force: true });
    }
  }
}

/** Milliseconds on the monotonic clock, which all of a machine's processes share. */
function machineTime(): number {
  return Number(process.hrtime.bigint() / 1000n) / 1000;
}

function read(file: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
}

function layoutOf(file: number): Layout | undefined {
  const [, epoch, marks] = HEAD.exec(read(file, 0, HEAD_SIZE).toString()) ?? [];
  return epoch === undefined
    ? undefined
    : { epoch, marks: Number(marks), start: HEAD_SIZE + Number(marks) + 8 * timesFor(Number(marks)) };
}

function readPage(file: number, after: Position): JournalPage | 'damaged' {
  const layout = layoutOf(file);
  if (!layout) return 'damaged';
  const { epoch } = layout;
  const { size } = fstatSync(file);
  const start = Math.max(layout.start, epoch === after.epoch ? after.stamp : 0);
  if (size < start || size > start + 2 * MAX_SIZE) return 'damaged';
  const bytes = read(file, start, size);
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
