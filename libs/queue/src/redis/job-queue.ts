import type { RedisConnection } from '@bellows/redis';
import { Queue } from 'bullmq';
import type { Job, Priority } from '../job.ts';
import { FAILED_KEPT, FAILED_TTL, jobData, PRIORITIES, QUEUE_NAME } from './protocol.ts';

export type JobCounts = Record<'waiting' | 'active' | 'delayed' | 'failed', number>;

export interface Failure {
  key: string;
  cause: string;
  attempts: number;
  endedAt: number;
}

/** The cluster's jobs in BullMQ. Every call goes through the connection's timeout and circuit breaker. */
export class RedisJobQueue {
  readonly connection: RedisConnection;
  readonly #queue: Queue<Job>;

  constructor(connection: RedisConnection, attempts: number) {
    this.connection = connection;
    this.#queue = new Queue(QUEUE_NAME, {
      connection: connection.client,
      prefix: connection.prefix,
      // With these options, BullMQ sends no commands at start, where a single failure would be permanent.
      skipWaitingForReady: true,
      skipVersionCheck: true,
      skipMetasUpdate: true,
      defaultJobOptions: {
        attempts,
        backoff: { type: 'exponential', delay: 1000 },
        // A kept job would block its id, and an evicted variant could never be built again.
        removeOnComplete: true,
        removeOnFail: { age: FAILED_TTL / 1000, count: FAILED_KEPT },
        stackTraceLimit: 0,
      },
    });
    // `RedisConnection` reports these errors.
    this.#queue.on('error', () => {});
  }

  /** Does nothing if the job is there already. */
  async add(key: string, job: Job, priority: Priority): Promise<void> {
    await this.connection.call(() =>
      this.#queue.add('compress', jobData(job), { jobId: key, priority: PRIORITIES[priority] }),
    );
  }

  /** Never rejects: the job may have ended meanwhile. */
  async promote(key: string): Promise<void> {
    const priority = PRIORITIES.requested;
    const change = async (): Promise<void> => {
      const job = await this.#queue.getJob(key);
      if (job && job.priority !== priority) await job.changePriority({ priority }).catch(() => {});
    };
    await this.connection.call(change).catch(() => {});
  }

  /** A job that is no longer in the queue is `gone`, whether or not its variant is stored. */
  stateOf(key: string): Promise<'open' | 'gone' | Failure> {
    return this.connection.call(async () => {
      const state = await this.#queue.getJobState(key);
      if (state !== 'failed' && state !== 'unknown' && state !== 'completed') return 'open';
      const job = state === 'failed' ? await this.#queue.getJob(key) : undefined;
      if (job && Date.now() - (job.finishedOn ?? 0) < FAILED_TTL) return failureOf(job);
      if (state !== 'unknown') await this.#queue.remove(key);
      return 'gone';
    });
  }

  async counts(): Promise<JobCounts> {
    const {
      waiting = 0,
      prioritized = 0,
      active = 0,
      delayed = 0,
      failed = 0,
    } = await this.connection.call(() =>
      this.#queue.getJobCounts('waiting', 'prioritized', 'active', 'delayed', 'failed'),
    );
    return { waiting: waiting + prioritized, active, delayed, failed };
  }

  /** The most recent failures, newest first. */
  async failures(most: number): Promise<Failure[]> {
    return (await this.connection.call(() => this.#queue.getFailed(0, most - 1)))
      .filter(Boolean)
      .map(failureOf);
  }

  /** Lets the failed jobs be tried again, and returns how many there were. */
  async forgetFailures(): Promise<number> {
    return (await this.connection.call(() => this.#queue.clean(0, 0, 'failed'))).length;
  }
}

function failureOf(job: {
  id?: string;
  failedReason?: string;
  attemptsMade: number;
  finishedOn?: number;
}): Failure {
  return {
    key: job.id ?? '',
    cause: job.failedReason ?? '',
    attempts: job.attemptsMade,
    endedAt: job.finishedOn ?? 0,
  };
}
