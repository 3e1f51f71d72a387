// CGI announces a body's length before the body, so one of unknown length has to be read whole first.
import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { errorMessage } from '@bellows/files';
import { CLIENT_LEFT, HttpError } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';

const IN_MEMORY = 256 * 1024;
const MAX_SIZE = 1024 * 1024 * 1024;

export interface Spooled {
  readonly length: number;
  /** Reading a stream to its end, or breaking off, frees it. */
  readonly body: Buffer | AsyncIterable<Buffer>;
  discard(): void;
}

/** The file has no name, so it cannot outlive the process. */
async function openTemporary(): Promise<FileHandle> {
  const path = join(tmpdir(), `bellows-upload-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

async function* contentOf(file: FileHandle): AsyncGenerator<Buffer> {
  yield* file.createReadStream({ start: 0 }) as AsyncIterable<Buffer>;
}

export async function spool(source: AsyncIterable<Buffer>, log: Logger): Promise<Spooled> {
  const chunks: Buffer[] = [];
  let file: FileHandle | undefined;
  let length = 0;
  const discard = (): void => void file?.close().catch(() => {});
  async function flush(): Promise<void> {
    try {
      await (file ??= await openTemporary()).writeFile(Buffer.concat(chunks.splice(0)));
    } catch (error) {
      log.warnThrottled(
        'spool',
        `An upload of unknown length cannot be held in ${tmpdir()}: ${errorMessage(error)}`,
      );
      throw new HttpError(507, 'the upload cannot be stored');
    }
  }
  try {
    for await (const chunk of source) {
      if ((length += chunk.length) > MAX_SIZE)
        throw new HttpError(413, 'a body of unknown length may have 1 GiB at most');
      chunks.push(chunk);
      if (length > IN_MEMORY) await flush();
    }
  } catch (error) {
    discard();
    throw error instanceof HttpError ? error : new HttpError(CLIENT_LEFT);
  }
  return { length, body: file ? contentOf(file) : Buffer.concat(chunks), discard };
}
