import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Config } from '@bellows/config/config';
import { UserError } from '@bellows/config/user-error';
import { log, writeLog } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import type { Totals } from '@bellows/telemetry/totals';
import { MAX_UNSENT, type Demand, type ToChild, type ToPrimary } from './messages.ts';

const FIRST_BACKOFF = 100;
const LONGEST_BACKOFF = 10_000;
/** A process that lived this long did not die of the same cause as the one before it. */
const STEADY_AFTER = 10_000;
/** A stuck process must not fail a scrape; its last report stands. */
const REPORT_DEADLINE = 500;

export interface Role {
  name: 'http' | 'background';
  fork(): ChildProcess;
  config(): Config;
  totals: Totals;
  onDemand?(demand: Demand): void;
}

/** One place for a child process, which is filled again whenever its holder dies. */
export class Supervised {
  isReady = false;
  readonly #role: Role;
  #child: ChildProcess | undefined;
  #first: { resolve: () => void; reject: (error: Error) => void } | undefined;
  #restart: NodeJS.Timeout | undefined;
  #backoff = FIRST_BACKOFF;
  #stopping = false;
  #unsent = 0;
  #onReport: (() => void)[] = [];

  constructor(role: Role) {
    this.#role = role;
  }

  /** Resolves when the first process is ready. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#first = { resolve, reject };
      this.#spawn();
    });
  }

  send(message: ToChild): void {
    if (!this.#child?.connected || (message.type === 'demand' && this.#unsent >= MAX_UNSENT)) return;
    this.#unsent++;
    this.#child.send(message, () => this.#unsent--);
  }

  /** Brings the totals up to date with this process. */
  async collect(): Promise<void> {
    if (!this.isReady || this.#onReport.length >= MAX_UNSENT) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onReport.push(resolve);
      timer = setTimeout(resolve, REPORT_DEADLINE);
      this.send({ type: 'report' });
    });
    clearTimeout(timer);
  }

  /** Asks the process to finish, and kills it at the deadline. */
  async stop(deadline: number): Promise<void> {
    this.#stopping = true;
    clearTimeout(this.#restart);
    const child = this.#child;
    if (!child) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), deadline);
    this.send({ type: 'stop' });
    await once(child, 'exit').catch(() => {});
    clearTimeout(timer);
  }

  #spawn(): void {
    const startedAt = performance.now();
    const child = (this.#child = this.#role.fork());
    const onGone = (cause: string): void => {
      if (this.#child === child) this.#onGone(child, cause, performance.now() - startedAt);
    };
    child.on('message', (message: ToPrimary) => this.#onMessage(child, message));
    child.on('exit', (code, signal) => onGone(signal ?? `exit code ${code}`));
    // With no pid it never started, and there will be no exit.
    child.on('error', (error) => child.pid === undefined && onGone(error.message));
  }

  #onMessage(child: ChildProcess, message: ToPrimary): void {
    switch (message.type) {
      case 'listening':
        this.send(this.#stopping ? { type: 'stop' } : { type: 'start', config: this.#role.config() });
        break;
      case 'ready':
        this.isReady = this.#child === child;
        this.#first?.resolve();
        this.#first = undefined;
        break;
      case 'failed':
        if (this.#first) this.#first.reject(new UserError(message.message));
        else log.error(message.message);
        break;
      case 'log':
        writeLog(message.record);
        break;
      case 'samples':
        this.#role.totals.add(this, message.samples);
        if (message.asked) this.#onReport.shift()?.();
        break;
      case 'demand':
        this.#role.onDemand?.(message);
    }
  }

  #onGone(child: ChildProcess, cause: string, lifetime: number): void {
    const { name, totals } = this.#role;
    this.#child = undefined;
    this.isReady = false;
    totals.forget(this);
    for (const resolve of this.#onReport.splice(0)) resolve();
    if (this.#first) {
      // Its own account of the failure may still be in the pipe.
      setTimeout(
        () => this.#first?.reject(new UserError(`the ${name} process ended as it started (${cause})`)),
        100,
      );
      return;
    }
    if (this.#stopping) return;
    if (lifetime > STEADY_AFTER) this.#backoff = FIRST_BACKOFF;
    log.warn(`The ${name} process ${child.pid} ended (${cause}). Starting another in ${this.#backoff} ms.`);
    metrics.restarts.of(name).value++;
    this.#restart = setTimeout(() => this.#spawn(), this.#backoff);
    this.#backoff = Math.min(LONGEST_BACKOFF, this.#backoff * 2);
  }
}
