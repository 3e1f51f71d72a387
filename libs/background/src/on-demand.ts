import { mergeFileWork, type BodyWork, type FileWork } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import type { JobScheduler } from '@bellows/queue';
import { DocumentRoot, type OnError } from '@bellows/static';
import type { FileHasher } from './file-hasher.ts';

/** Files hashed at once. More than one, so that a large file does not hold up the pages behind it. */
const CONCURRENCY = 4;
/** The memory limit for queued bodies. A dropped body is queued again if it keeps being requested. */
const BODY_BYTES = 32 * 1024 * 1024;

/** Turns the HTTP workers' misses into jobs. */
export class OnDemandScheduler {
  readonly #config: Config;
  readonly #onError: OnError;
  readonly #hasher: FileHasher;
  readonly #scheduler: JobScheduler;
  /** By full path. */
  readonly #waiting = new Map<string, FileWork>();
  readonly #hashing = new Set<string>();
  #bodyBytes = 0;

  constructor(config: Config, hasher: FileHasher, scheduler: JobScheduler, onError: OnError) {
    this.#onError = onError;
    this.#config = config;
    this.#hasher = hasher;
    this.#scheduler = scheduler;
  }

  /** Files that are not yet hashed, and so have no jobs yet. */
  get pending(): number {
    return this.#waiting.size + this.#hashing.size;
  }

  enqueueFile(work: FileWork): void {
    if (this.#waiting.size >= this.#config.background.maxJobs) return;
    mergeFileWork(this.#waiting, work);
    this.#startNext();
  }

  enqueueBody({ hash, bytes, presets }: BodyWork): void {
    // A host application may have reused the buffer since its response ended.
    if (this.#bodyBytes > BODY_BYTES || sha256(bytes) !== hash) return;
    this.#bodyBytes += bytes.length;
    const jobs = presets.map((preset) =>
      this.#scheduler.fill({ source: bytes, hash, size: bytes.length }, preset),
    );
    void Promise.all(jobs).then(() => (this.#bodyBytes -= bytes.length));
  }

  #startNext(): void {
    for (const [name, work] of this.#waiting) {
      if (this.#hashing.size >= CONCURRENCY) return;
      if (this.#hashing.has(name)) continue;
      this.#waiting.delete(name);
      void this.#queue(name, work);
    }
  }

  async #queue(name: string, work: FileWork): Promise<void> {
    this.#hashing.add(name);
    try {
      const file = await this.#hasher.identify(new DocumentRoot(this.#config, work), work.path);
      if (file) for (const preset of work.presets) void this.#scheduler.fill(file, preset);
    } catch (error) {
      this.#onError(name, error);
    }
    this.#hashing.delete(name);
    this.#startNext();
  }
}
