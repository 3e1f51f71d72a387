import type { UpstreamControls } from '@bellows/admin';
import type { UpstreamReport, UpstreamStates } from '@bellows/proxy';
import type { Logger } from '@bellows/telemetry';
import type { ChildSupervisor } from './child-supervisor.ts';

const CALL_DEADLINE = 10_000;

/** Keeps the states that an operator has given to upstreams, for the running workers and for later ones. */
export class UpstreamControl implements UpstreamControls {
  #states: UpstreamStates = {};
  readonly #workers: () => ChildSupervisor[];
  readonly #log: Logger;

  constructor(workers: () => ChildSupervisor[], log: Logger) {
    this.#workers = () => workers().filter(({ isReady }) => isReady);
    this.#log = log;
  }

  get states(): UpstreamStates {
    return this.#states;
  }

  async report(): Promise<UpstreamReport[]> {
    const workers = this.#workers();
    if (workers.length === 0) throw new Error('no HTTP worker is ready');
    const reports = await Promise.all(
      workers.map((worker) => unlessEnded(worker, worker.call('reportUpstreams', undefined, CALL_DEADLINE))),
    );
    return reports.flatMap((each) => each ?? []);
  }

  async setStates(changes: UpstreamStates): Promise<void> {
    this.#states = { ...this.#states, ...changes };
    for (const [label, state] of Object.entries(changes))
      this.#log.info(`The upstream ${label} is now ${state}.`);
    await Promise.all(this.#workers().map((worker) => this.tell(worker)));
  }

  /** Call it when a worker is ready, since the states may have changed while it started. */
  tell(worker: ChildSupervisor): Promise<void> {
    return unlessEnded(worker, worker.call('setUpstreamStates', this.#states, CALL_DEADLINE));
  }

  /** Call it before a reload, so that the new settings decide about the upstreams that were restored. */
  forgetRestored(): void {
    this.#states = Object.fromEntries(Object.entries(this.#states).filter(([, state]) => state !== 'active'));
  }
}

/** A worker that ends during a call has no requests left, and its successor starts with the current states. */
function unlessEnded<T>(worker: ChildSupervisor, call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (worker.isReady) throw error;
    return undefined;
  });
}
