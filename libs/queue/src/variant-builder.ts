import { entryOf, NO_GAIN, type PersistentTiers, type PutResult } from '@bellows/cache';
import { createEncoder, through, type CompressionPool } from '@bellows/codec';
import { errorMessage, FileChangedError, type OpenFile } from '@bellows/files';
import type { Telemetry } from '@bellows/telemetry';
import type { JobResult, Task } from './job.ts';
import { makeVariant } from './make-variant.ts';
import { openVerifiedSibling } from './sibling.ts';
import { readSource, streamSource } from './source-reader.ts';

type Made = 'built' | 'adopted';

/** Turns a task into a stored variant. */
export class VariantBuilder {
  readonly #persistent: PersistentTiers;
  readonly #pool: CompressionPool;
  readonly #telemetry: Telemetry;

  constructor(persistent: PersistentTiers, pool: CompressionPool, telemetry: Telemetry) {
    this.#telemetry = telemetry;
    this.#persistent = persistent;
    this.#pool = pool;
  }

  /** Builds with the whole source in memory, on a pool thread. */
  buildWhole(task: Task): Promise<JobResult> {
    return this.#adoptOr(task, async () => {
      return this.#storeBytes(
        task,
        await makeVariant(this.#pool, task, await readSource(task), this.#telemetry.metrics),
      );
    });
  }

  /** Builds by streaming from file to file, in constant memory. */
  buildStreamed(task: Task): Promise<JobResult> {
    return this.#adoptOr(task, async () => {
      const result = await this.#storeStream(task, 'built', through(streamSource(task), createEncoder(task)));
      this.#telemetry.metrics.compressions.of('background').value++;
      return result;
    });
  }

  /** Stores the source's precompressed sibling file. Returns undefined if there is no valid one. */
  adopt(task: Task): Promise<JobResult | undefined> {
    return this.#adoptOr(task, () => Promise.resolve(undefined));
  }

  async #adoptOr<T>(task: Task, build: () => Promise<T>): Promise<JobResult | T> {
    let sibling: OpenFile | undefined;
    try {
      sibling = await openVerifiedSibling(task, this.#telemetry.log);
      return await (sibling ? this.#storeStream(task, 'adopted', unchanged(sibling)) : build());
    } catch (error) {
      return { status: error instanceof FileChangedError ? 'changed' : 'failed', cause: errorMessage(error) };
    } finally {
      sibling?.close();
    }
  }

  #storeBytes(task: Task, body: Buffer): Promise<JobResult> {
    return this.#persistent.put(task.key, entryOf(body), task.pinned).then(
      (put) => resultOf(put, 'built', body.length),
      (error: unknown) => this.#unwritable(error),
    );
  }

  async #storeStream(task: Task, made: Made, body: AsyncIterable<Buffer>): Promise<JobResult> {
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
      const put = await this.#persistent.disk.putStream(task.key, whileSmaller(), task.pinned);
      if (put === 'stored') await this.#persistent.keepShared([task.key], true);
      return resultOf(put, made, size);
    } catch (error) {
      if (size >= task.size) return this.#storeBytes(task, NO_GAIN);
      if (error === inputError) throw error;
      return this.#unwritable(error);
    }
  }

  #unwritable(error: unknown): JobResult {
    this.#persistent.disk.reportFault('write', error);
    return { status: 'unwritable', cause: errorMessage(error) };
  }
}

async function* unchanged(file: OpenFile): AsyncGenerator<Buffer> {
  yield* file.chunks();
  file.assertIntact();
}

function resultOf(put: PutResult, made: Made, size: number): JobResult {
  return put === 'stored' ? { status: made, size } : { status: put };
}
