import type { UpstreamState } from '@bellows/config';

/** The states that an operator has set, by upstream label. They override those in the settings. */
export type UpstreamStates = Readonly<Record<string, UpstreamState>>;

/** One upstream of one route, as one HTTP worker sees it. */
export interface UpstreamReport {
  readonly upstream: string;
  readonly route: string | undefined;
  readonly state: UpstreamState;
  readonly healthy: boolean;
  readonly requests: number;
}

/** What the routes that lead to one upstream share. */
export interface SharedStatus {
  openRequests: number;
  state: UpstreamState | undefined;
  /** For the metrics: whether the last request by any route marked it as down, and how many routes' checks fail. */
  isMarkedDown: boolean;
  failingChecks: number;
}

/** The upstreams of all of an engine's routes. */
export class UpstreamRegistry {
  readonly #shared = new Map<string, SharedStatus>();
  readonly #reporters: (() => UpstreamReport)[] = [];
  #states: UpstreamStates = {};

  register(label: string, report: () => UpstreamReport): SharedStatus {
    const status = this.#shared.get(label) ?? {
      openRequests: 0,
      state: this.#states[label],
      isMarkedDown: false,
      failingChecks: 0,
    };
    this.#shared.set(label, status);
    this.#reporters.push(report);
    return status;
  }

  setStates(changes: UpstreamStates): void {
    this.#states = { ...this.#states, ...changes };
    for (const [label, status] of this.#shared) status.state = this.#states[label];
  }

  /** An upstream has one report for each of its routes. */
  report(): UpstreamReport[] {
    return this.#reporters.map((report) => report());
  }
}
