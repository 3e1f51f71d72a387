import { HttpError } from '@bellows/http';
import { UpstreamError, type UpstreamRequest } from './client.ts';

/** The timeouts of one call: for a connection, for the response's head, and between parts of its body. */
export class CallTimer {
  /** Milliseconds that have already counted against the timeout for the head. */
  waited = 0;
  readonly #request: UpstreamRequest;
  readonly #onTimeout: (error: UpstreamError) => void;
  #timer: NodeJS.Timeout | undefined;
  #waitingSince: number | undefined;

  constructor(request: UpstreamRequest, onTimeout: (error: UpstreamError) => void) {
    this.#request = request;
    this.#onTimeout = onTimeout;
  }

  /** `isQueued` is false while a connection is being opened for the call. */
  awaitConnection(isQueued = true): void {
    this.#waitingSince = performance.now();
    const { timeout, settings: { queueTimeout = Infinity } = {} } = this.#request;
    const left = Math.max(1, timeout - this.waited);
    if (!isQueued) return this.#start(left, 'no connection was made');
    if (left <= queueTimeout) return this.#start(left, 'no connection was free');
    const answer = new HttpError(503, 'no connection to the upstream is free', { 'retry-after': '1' });
    this.#start(queueTimeout, 'no connection was free', answer);
  }

  /** The call has its connection. Any wait for it counts against the timeout for the head. */
  endWait(): void {
    this.stop();
    if (this.#waitingSince !== undefined) this.waited += Math.floor(performance.now() - this.#waitingSince);
    this.#waitingSince = undefined;
  }

  awaitResponse(hasHead: boolean): void {
    const { timeout, bodyTimeout } = this.#request;
    this.stop();
    if (!hasHead) this.#start(Math.max(1, timeout - this.waited), 'no response came');
    else if (bodyTimeout > 0) this.#start(bodyTimeout, 'no more of the body came');
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #start(ms: number, what: string, cause?: HttpError): void {
    this.#timer = setTimeout(
      () => this.#onTimeout(Object.assign(new UpstreamError('timeout', `${what} in time`), { cause })),
      ms,
    );
  }
}
