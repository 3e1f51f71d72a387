import { createHash } from 'node:crypto';
import { errorCode, FileChangedError, OpenFile, sha256 } from '@bellows/files';
import type { Task } from './job.ts';

function openSource(path: string, size: number): OpenFile {
  let file: OpenFile;
  try {
    file = new OpenFile(path);
  } catch (error) {
    throw errorCode(error) === 'ENOENT' ? new FileChangedError(path) : error;
  }
  if (file.stats.size === size) return file;
  file.close();
  throw new FileChangedError(path);
}

/** Throws `FileChangedError` unless the bytes are the content that the task names. */
export async function readSource(task: Task): Promise<Buffer> {
  if (typeof task.source !== 'string') return task.source;
  const file = openSource(task.source, task.size);
  const bytes = await file.read().finally(() => file.close());
  if (sha256(bytes) !== task.hash) throw new FileChangedError(task.source);
  return bytes;
}

/** As `readSource`, but the error comes after the last chunk. */
export async function* streamSource(task: Task): AsyncGenerator<Buffer, void> {
  if (typeof task.source !== 'string') return yield* [task.source];
  const file = openSource(task.source, task.size);
  try {
    const hash = createHash('sha256');
    for await (const chunk of file.chunks()) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') !== task.hash) throw new FileChangedError(task.source);
  } finally {
    file.close();
  }
}
