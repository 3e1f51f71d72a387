import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { StatsCollector } from '@bellows/admin';
import { RpcChannel, type WorkBatch } from '@bellows/background';
import { UserError } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import {
  MAX_UNSENT,
  type PrimaryProcedures,
  type Procedures,
  type Start,
  type ToChild,
  type ToPrimary,
} from '../ipc/messages.ts';

/** How long a child may take to answer an operator's call. */
export const CALL_DEADLINE = 120_000;
/** Extra time for a child to exit after its drain timeout. */
export const EXIT_GRACE = 2000;
const FIRST_BACKOFF = 100;
const LONGEST_BACKOFF = 10_000;
/** The restart backoff is reset when a process has run for this long. */
const STABLE_UPTIME = 10_000;

export interface Role {
  name: 'http' | 'background';
  fork(): ChildProcess;
  start(): Start;
  stats: Pick<StatsCollector, 'add' | 'forget'>;
  telemetry: Telemetry;
  /** The procedures that the child can call in the primary. */
  procedures?: PrimaryProcedures;
  onReady?(): void;
  onExit?(): void;
  onWork?(batch: WorkBatch): void;
}

/** Runs one child process, and starts another whenever it dies. */
export class ChildSupervisor {
  isReady = false;
  /** Whether a process that ends by itself is reported and replaced. */
  isNeeded = true;
  readonly #role: Role;
  #child: ChildProcess | undefined;
  #firstStart: { resolve: () => void; reject: (error: Error) => void } | undefined;
  #restart: NodeJS.Timeout | undefined;
  #backoff = FIRST_BACKOFF;
  #stopping = false;
  #unsent = 0;
  #retires = false;
  readonly #calls = new RpcChannel<Procedures>((message) => this.send(message));

  constructor(role: Role) {
    this.#role = role;
    this.#calls.procedures = role.procedures ?? {};
  }

  get isStopping(): boolean {
    return this.#stopping;
  }

  /** Resolves when the first process is ready. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#firstStart = { resolve, reject };
      this.#spawn();
    });
  }

  send(message: ToChild): void {
    if (!this.#child?.connected || (message.type === 'work' && this.#unsent >= MAX_UNSENT)) return;
    this.#unsent++;
    this.#child.send(message, () => this.#unsent--);
  }

  readonly call: RpcChannel<Procedures>['call'] = (name, argument, timeout) =>
    this.isReady
      ? this.#calls.call(name, argument, timeout)
      : Promise.reject(new Error(`the ${this.#role.name} process is starting`));

  /** Starts a process again after `stop`. */
  restart(): void {
    this.#stopping = false;
    this.#spawn();
  }

  /** Asks the process to finish, and kills it at the deadline. */
  async stop(deadline: number, retires = false): Promise<void> {
    this.#retires = retires;
    this.#stopping = true;
    clearTimeout(this.#restart);
    const child = this.#child;
    if (!child) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), deadline);
    this.send({ type: 'stop', retires });
    await once(child, 'exit').catch(() => {});
    clearTimeout(timer);
  }

  #spawn(): void {
    const startedAt = performance.now();
    const child = (this.#child = this.#role.fork());
    const onExit = (cause: string): void => {
      if (this.#child === child) this.#onExit(child, cause, performance.now() - startedAt);
    };
    child.on('message', (message: ToPrimary) => this.#onMessage(child, message));
    child.on('exit', (code, signal) => onExit(signal ?? `exit code ${code}`));
    // A child without a pid failed to spawn, and emits no 'exit' event.
    child.on('error', (error) => child.pid === undefined && onExit(error.message));
  }

  #onMessage(child: ChildProcess, message: ToPrimary): void {
    switch (message.type) {
      case 'listening':
        this.send(
          this.#stopping
            ? { type: 'stop', retires: this.#retires }
            : { type: 'start', ...this.#role.start() },
        );
        break;
      case 'ready':
        this.isReady = this.#child === child;
        this.#firstStart?.resolve();
        this.#firstStart = undefined;
        if (this.isReady && !this.#stopping) this.#role.onReady?.();
        break;
      case 'failed':
        if (this.#firstStart) this.#firstStart.reject(new UserError(message.message));
        else this.#role.telemetry.log.error(message.message);
        break;
      case 'log':
        this.#role.telemetry.log.write(message.record);
        break;
      case 'report':
        this.#role.stats.add(this, message);
        // The report may arrive after the exit, and a dead process's gauges must be dropped.
        if (!this.#child) this.#role.stats.forget(this);
        break;
      case 'call':
      case 'return':
        void this.#calls.receive(message);
        break;
      case 'work':
        this.#role.onWork?.(message);
    }
  }

  #onExit(child: ChildProcess, cause: string, lifetime: number): void {
    const {
      name,
      stats,
      telemetry: { log, metrics },
    } = this.#role;
    this.#child = undefined;
    this.isReady = false;
    stats.forget(this);
    this.#calls.abandon();
    this.#role.onExit?.();
    if (this.#firstStart) {
      // Wait briefly: the child's own 'failed' message may still be in the IPC pipe.
      setTimeout(
        () => this.#firstStart?.reject(new UserError(`the ${name} process ended as it started (${cause})`)),
        100,
      );
      return;
    }
    if (this.#stopping || !this.isNeeded) return;
    if (lifetime > STABLE_UPTIME) this.#backoff = FIRST_BACKOFF;
    log.warn(`The ${name} process ${child.pid} ended (${cause}). Starting another in ${this.#backoff} ms.`);
    metrics.restarts.of(name).value++;
    this.#restart = setTimeout(() => this.#spawn(), this.#backoff);
    this.#backoff = Math.min(LONGEST_BACKOFF, this.#backoff * 2);
  }
}
