import { stat } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { hasWork, RpcChannel, type WorkBatch } from '@bellows/background';
import { createFaultReporter, sharedTiersOf, type SharedReader } from '@bellows/cache';
import { threadUrl } from '@bellows/codec';
import { retainsAnything } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import type { Telemetry } from '@bellows/telemetry';
import {
  decodeMessage,
  encodeMessage,
  type FromThread,
  type ThreadData,
  type ThreadProcedures,
  type ToThread,
} from './messages.ts';

const RESTART_DELAY = 5000;
const LOOKUP_TIME = 5000;
const STOP_TIME = 2000;
/** The longest that the first requests wait for the shared tiers. */
const START_TIME = 3000;
/** A batch is a hint that later requests repeat, so no more than this many wait for a thread that is starting. */
const MAX_EARLY_BATCHES = 100;

/**
 * The background thread, as its runtime sees it. The thread is unreferenced, and owns every Redis connection
 * and background timer, so none of them keeps the process alive. It starts when there is something to do.
 */
export class BackgroundWorker {
  isReady = false;
  /** Set while the thread is first connecting to the shared tiers. */
  starting: Promise<void> | undefined;
  readonly #data: ThreadData;
  readonly #telemetry: Telemetry;
  readonly #channel = new RpcChannel<ThreadProcedures>((message) => this.#post(message));
  #worker: Worker | undefined;
  #state: 'unstarted' | 'started' | 'closed' = 'unstarted';
  #earlyBatches = 0;
  #onStarted = (): void => {};

  constructor(data: ThreadData, telemetry: Telemetry) {
    const { config, servesLookups } = data;
    const hasSharedTiers = sharedTiersOf(config).length > 0;
    this.#data = data;
    this.#telemetry = telemetry;
    if (hasSharedTiers && servesLookups)
      this.starting = new Promise((resolve) => {
        this.#onStarted = () => resolve((this.starting = undefined));
        setTimeout(this.#onStarted, START_TIME).unref();
      });
    if (hasSharedTiers || config.background.warm || retainsAnything(config)) this.#start();
  }

  send(batch: WorkBatch): void {
    if (this.#state === 'unstarted' && (hasWork(batch) || batch.used.length > 0)) this.#start();
    if (this.#worker && (this.isReady || ++this.#earlyBatches <= MAX_EARLY_BATCHES)) this.#post(batch);
  }

  readonly call: RpcChannel<ThreadProcedures>['call'] = (name, argument, timeout) => {
    if (this.#state === 'unstarted') this.#start();
    return this.#worker
      ? this.#channel.call(name, argument, timeout)
      : Promise.reject(new Error('the background thread is not running'));
  };

  /** The shared tiers, read through the thread's connections. */
  sharedReaders(): SharedReader[] {
    const isReady = (): boolean => this.isReady;
    return sharedTiersOf(this.#data.config).map(({ tier }) => ({
      tier,
      get isUp() {
        return isReady();
      },
      reportFault: createFaultReporter(tier, this.#telemetry),
      get: (key) => this.call('get', { tier, key }, LOOKUP_TIME),
      sizes: (keys) => this.call('sizes', { tier, keys }, LOOKUP_TIME),
    }));
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#state = 'closed';
    if (!worker) return;
    // The caller is waiting, so the process must not exit meanwhile.
    worker.ref();
    if (this.isReady) await this.call('stop', undefined, STOP_TIME).catch(() => {});
    await worker.terminate();
  }

  #start(): void {
    this.#state = 'started';
    // libuv starts its pool on first use, with the priority of the thread that asks. That must be this one.
    stat('.', () => {});
    try {
      // A host application's own flags, such as a loader or `--input-type`, are not meant for this thread.
      this.#worker = new Worker(threadUrl('background-thread', import.meta.url), {
        workerData: this.#data,
        execArgv: [],
      });
    } catch (error) {
      // Node's permission model may forbid threads.
      this.#onError(error);
      return this.#onStarted();
    }
    this.#worker
      .on('message', (bytes: Uint8Array) => this.#onMessage(decodeMessage(bytes)))
      .on('error', (error) => this.#onError(error))
      .on('exit', () => this.#onExit())
      .unref();
  }

  #post(message: ToThread): void {
    this.#worker?.postMessage(encodeMessage(message));
  }

  #onMessage(message: FromThread): void {
    if (message.type === 'log') return this.#telemetry.log.write(message.record);
    if (message.type !== 'ready') return void this.#channel.receive(message);
    this.isReady = true;
    this.#onStarted();
  }

  #onError(error: unknown): void {
    this.#telemetry.log.warnThrottled(
      'background-thread',
      `The background thread failed, so responses may be less compressed: ${errorMessage(error)}`,
    );
  }

  #onExit(): void {
    this.#worker = undefined;
    this.isReady = false;
    this.#earlyBatches = 0;
    this.#channel.abandon();
    this.#onStarted();
    if (this.#state === 'closed') return;
    this.#telemetry.metrics.restarts.of('background').value++;
    setTimeout(() => this.#state === 'closed' || this.#start(), RESTART_DELAY).unref();
  }
}
