import { setTimeout as delay } from 'node:timers/promises';
import { entryOf, type RedisStore } from '@bellows/cache';
import { works, worksWithDictionary, type CompressionPool } from '@bellows/codec';
import { errorMessage, sha256 } from '@bellows/files';
import {
  createClient,
  withTimeout,
  type Client,
  type RedisConfig,
  type RedisConnection,
} from '@bellows/redis';
import type { Telemetry } from '@bellows/telemetry';
import { Worker, type Job as BullJob, type JobJson } from 'bullmq';
import type { JobResult } from '../job.ts';
import { makeVariant } from '../make-variant.ts';
import { QUEUE_NAME, readJob } from './protocol.ts';
import { SourceStore } from './source-store.ts';

/** How many times a job may stall before it is assumed to crash its workers, and is failed. */
const MAX_STALLS = 3;
const REQUEUE_TIMEOUT = 500;

/** The exponential backoff after Redis fails to hand out a job. */
const RETRY = { first: 100, longest: 2000 };

class TolerantWorker extends Worker<unknown> {
  #pause = 0;

  /** BullMQ pauses only after a lost connection. After any other error, such as OOM, it asks again at once. */
  protected override async moveToActive(token: string, name?: string): Promise<BullJob<unknown>> {
    try {
      const job = await super.moveToActive(token, name);
      this.#pause = 0;
      return job;
    } catch (error) {
      this.#pause = Math.min(RETRY.longest, 2 * this.#pause || RETRY.first);
      if (!this.closing) await delay(this.#pause);
      throw error;
    }
  }

  /** BullMQ throws on data that is not JSON, before any processor sees it, and the job would be retried forever. */
  protected override createJob(json: JobJson, id: string): BullJob<unknown> {
    try {
      return super.createJob(json, id);
    } catch {
      return super.createJob({ ...json, data: '{}' }, id);
    }
  }
}

/** Takes the cluster's jobs. Source and result both pass through Redis, so it needs no files. */
export class JobConsumer {
  readonly #config: RedisConfig;
  readonly #store: RedisStore;
  readonly #connection: RedisConnection;
  readonly #sources: SourceStore;
  readonly #pool: CompressionPool;
  readonly #telemetry: Telemetry;
  readonly #active = new Set<BullJob<unknown>>();
  #running: { worker: Worker<unknown>; client: Client } | undefined;
  #stopped = false;

  constructor(
    config: RedisConfig,
    store: RedisStore,
    connection: RedisConnection,
    pool: CompressionPool,
    telemetry: Telemetry,
  ) {
    this.#telemetry = telemetry;
    this.#config = config;
    this.#store = store;
    this.#connection = connection;
    this.#sources = new SourceStore(connection);
    this.#pool = pool;
    connection.on('up', () => this.#start());
    this.#start();
  }

  /** Lets active jobs run until the deadline, and returns the unfinished ones to the queue. */
  async stop(deadline: number): Promise<void> {
    this.#stopped = true;
    if (!this.#running) return;
    await withTimeout(deadline, this.#running.worker.close()).catch(() => {});
    const requeued = [...this.#active].map((job) => job.moveToWait(job.token));
    await withTimeout(REQUEUE_TIMEOUT, Promise.allSettled(requeued));
    this.#running?.client.disconnect();
  }

  #start(): void {
    if (this.#running || this.#stopped || !this.#connection.isUp) return;
    const client = createClient(this.#config, this.#connection.address, 'queueing');
    client.on('error', () => {});
    const worker = new TolerantWorker(QUEUE_NAME, (job) => this.#take(job), {
      connection: client,
      prefix: this.#connection.prefix,
      // One more than the threads, so that transfers overlap with compressing.
      concurrency: this.#pool.threads + 1,
      lockDuration: this.#config.jobLock,
      stalledInterval: Math.ceil(this.#config.jobLock / 2),
      maxStalledCount: MAX_STALLS,
      runRetryDelay: 1000,
      skipVersionCheck: true,
    });
    worker.on('error', (error) => {
      const { log } = this.#telemetry;
      const cause = this.#connection.describe(error);
      if (/\bOOM\b/.test(cause))
        log.warnThrottled('queue-full', `Redis is full, so no jobs are taken until it has room: ${cause}`);
      else log.debug(`The queue reports: ${cause}`);
    });
    this.#running = { worker, client };
    // A worker whose first connection fails never tries again.
    worker.waitUntilReady().catch(() => {
      worker.close(true).catch(() => {});
      client.disconnect();
      this.#running = undefined;
      setTimeout(() => this.#start(), 1000).unref();
    });
  }

  async #take(job: BullJob<unknown>): Promise<void> {
    const { log, metrics } = this.#telemetry;
    const key = job.id ?? '';
    this.#active.add(job);
    try {
      metrics.jobs.of(await this.#build(key, job.data)).value++;
      await this.#sources.release(key);
    } catch (error) {
      metrics.jobs.of('failed').value++;
      log.warnThrottled('shared-job', `The job ${key} failed: ${errorMessage(error)}`);
      if (job.attemptsMade + 1 >= (job.opts.attempts ?? 1)) await this.#sources.release(key);
      throw error;
    } finally {
      this.#active.delete(job);
    }
  }

  async #build(key: string, data: unknown): Promise<JobResult['status']> {
    const job = readJob(key, data);
    if (!job) return 'malformed';
    await this.#waitForRedis();
    if (await this.#store.get(key)) return 'present';
    const source = await this.#sources.get(key);
    // In both cases, a node that still wants the variant sends it again.
    if (source === null) return 'expired';
    const rest = source.length > job.size ? sha256(source.subarray(job.size)) : undefined;
    if (sha256(source.subarray(0, job.size)) !== job.hash || rest !== job.dictionary) return 'malformed';
    if (!(job.dictionary === undefined ? works : worksWithDictionary)(job.coding))
      throw new Error(`this worker's Node ${process.versions.node} lacks the coding`);

    const body = await makeVariant(this.#pool, job, source, this.#telemetry.metrics);
    await this.#waitForRedis();
    const put = await this.#store.put(key, entryOf(body));
    if (put !== 'stored') throw new Error('the variant is larger than redis.size');
    return 'built';
  }

  /** Waits for Redis, so that a short outage does not cost a job one of its attempts. */
  async #waitForRedis(): Promise<void> {
    await Promise.all(
      [this.#store.connection, this.#connection].map((connection) => connection.whenUp(this.#config.jobLock)),
    );
  }
}
