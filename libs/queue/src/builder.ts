import type { Durable } from '@bellows/cache/durable';
import { entryOf, NO_GAIN } from '@bellows/cache/entry';
import { reportFault, type PutResult } from '@bellows/cache/store';
import { createEncoder } from '@bellows/codec/codecs';
import type { Pool } from '@bellows/codec/pool';
import { through } from '@bellows/codec/through';
import { FileChangedError, type OpenFile } from '@bellows/files/open-file';
import { errorMessage } from '@bellows/files/system-error';
import { metrics } from '@bellows/telemetry/metrics';
import type { Result, Task } from './job.ts';
import { makeVariant } from './make.ts';
import { openVerifiedSibling } from './sibling.ts';
import { readSource, streamSource } from './source-reader.ts';

type Made = 'built' | 'adopted';

/** Turns a task into a stored variant. */
export class Builder {
  readonly #durable: Durable;
  readonly #pool: Pool;

  constructor(durable: Durable, pool: Pool) {
    this.#durable = durable;
    this.#pool = pool;
  }

  /** With the whole source in memory, on a pool thread. */
  buildWhole(task: Task): Promise<Result> {
    return this.#adoptOr(task, async () => {
      return this.#storeBytes(task, await makeVariant(this.#pool, task, await readSource(task)));
    });
  }

  /** From file to file, in constant memory. */
  buildStreamed(task: Task): Promise<Result> {
    return this.#adoptOr(task, async () => {
      const result = await this.#storeStream(task, 'built', through(streamSource(task), createEncoder(task)));
      metrics.compressions.of('background').value++;
      return result;
    });
  }

  /** Undefined when the source has no sibling worth adopting. */
  adopt(task: Task): Promise<Result | undefined> {
    return this.#adoptOr(task, () => Promise.resolve(undefined));
  }

  async #adoptOr<T>(task: Task, build: () => Promise<T>): Promise<Result | T> {
    let sibling: OpenFile | undefined;
    try {
      sibling = await openVerifiedSibling(task);
      return await (sibling ? this.#storeStream(task, 'adopted', unchanged(sibling)) : build());
    } catch (error) {
      return { status: error instanceof FileChangedError ? 'changed' : 'failed', cause: errorMessage(error) };
    } finally {
      sibling?.close();
    }
  }

  #storeBytes(task: Task, body: Buffer): Promise<Result> {
    return this.#durable
      .put(task.key, entryOf(body), task.spare)
      .then((put) => resultOf(put, 'built', body.length), unwritable);
  }

  async #storeStream(task: Task, made: Made, body: AsyncIterable<Buffer>): Promise<Result> {
    let size = 0;
    let inputError: unknown;
    async function* whileSmaller(): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of body) {
          if ((size += chunk.length) >= task.size) throw new RangeError('no gain');
          yield chunk;
        }
      } catch (error) {
        throw (inputError = error);
      }
    }
    try {
      const put = await this.#durable.disk.putStream(task.key, whileSmaller(), task.spare);
      if (put === 'stored') await this.#durable.keepShared([task.key], true);
      return resultOf(put, made, size);
    } catch (error) {
      if (size >= task.size) return this.#storeBytes(task, NO_GAIN);
      if (error === inputError) throw error;
      return unwritable(error);
    }
  }
}

async function* unchanged(file: OpenFile): AsyncGenerator<Buffer> {
  yield* file.chunks();
  file.assertIntact();
}

function resultOf(put: PutResult, made: Made, size: number): Result {
  return put === 'stored' ? { status: made, size } : { status: put };
}

function unwritable(error: unknown): Result {
  reportFault('disk', 'write', error);
  return { status: 'unwritable', cause: errorMessage(error) };
}
