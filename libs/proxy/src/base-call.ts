import type { Readable } from 'node:stream';
import type { FieldLines, ResponseHead } from '@bellows/http';
import { CallTimer } from './call-timer.ts';
import type { Call, ResponseHandler, UpstreamError, UpstreamRequest } from './client.ts';
import { Upload } from './upload.ts';

/** What a call does in every protocol that frames its messages: timeouts, backpressure, and exactly one final event. */
export abstract class BaseCall implements Call {
  hasStarted = false;
  protected readonly request: UpstreamRequest;
  protected readonly upload: Upload;
  protected readonly timer: CallTimer;
  /** Undefined once it has received its final event. */
  protected handler: ResponseHandler | undefined;
  protected hasHead = false;
  #isAwaitingClient = false;
  #isPaused = false;

  constructor(request: UpstreamRequest, handler: ResponseHandler) {
    this.request = request;
    this.handler = handler;
    this.timer = new CallTimer(request, (error) => this.onTimeout(error));
    this.upload = new Upload(request, (isWaiting) => {
      this.#isAwaitingClient = isWaiting;
      this.resetTimeout();
    });
  }

  /** What the response is read from. Undefined while the call waits for a connection, and once it is over. */
  protected abstract get source(): Readable | undefined;

  /** Stops waiting for a connection, and closes whatever the call still holds. */
  protected abstract disconnect(): void;

  /** Whether the upstream's silence may be due to the client's. */
  protected get dependsOnClient(): boolean {
    return this.#isAwaitingClient;
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.source?.resume();
    this.resetTimeout();
  }

  abort(): void {
    this.handler = undefined;
    this.timer.stop();
    this.upload.close();
    this.disconnect();
  }

  protected onTimeout(error: UpstreamError): void {
    this.fail(error);
  }

  protected emitHead(head: ResponseHead): void {
    this.hasHead = true;
    this.handler?.onHead(head);
  }

  protected emitData(chunk: Buffer): void {
    if (this.handler?.onData(chunk) !== false) return;
    this.#isPaused = true;
    this.source?.pause();
  }

  /** Ends the call. A connection that is to be kept must have been released. */
  protected finish(trailers: FieldLines = []): void {
    const { handler } = this;
    this.abort();
    handler?.onEnd(trailers);
  }

  protected fail(error: Error): void {
    const { handler } = this;
    this.abort();
    handler?.onError(error);
  }

  /** Restarts the timeout. Time spent waiting for the client does not count against the upstream. */
  protected resetTimeout(): void {
    if (!this.source) return;
    if (this.#isPaused || this.dependsOnClient) this.timer.stop();
    else this.timer.awaitResponse(this.hasHead);
  }
}
