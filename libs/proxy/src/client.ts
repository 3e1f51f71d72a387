// The interface between the proxy and an upstream protocol client. `protocols.ts` lists the clients.
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config';
import type { ClientConnection, FieldLines, ResponseHead } from '@bellows/http';

export interface UpstreamRequest {
  readonly method: string;
  readonly target: string;
  /** End-to-end fields, by lower-case name. The client adds those of its own protocol. */
  readonly headers: Readonly<Record<string, string>>;
  /**
   * CGI variables, whose values are bytes. For FastCGI, SCGI and uwsgi they take the place of `target` and `headers`.
   * AJP takes its attributes from them.
   */
  readonly variables?: Map<string, string> | undefined;
  /** The field lines as received, to preserve their letter case and repetition. */
  readonly lines?: FieldLines;
  /** It is not read until there is a connection. */
  readonly body?: AsyncIterable<Buffer> | Buffer | undefined;
  /** Called once the body has ended. */
  readonly trailers?: (() => FieldLines) | undefined;
  /** The protocols for the `Upgrade` header. */
  readonly upgrade?: string | undefined;
  /** Fields that only a parent proxy gets. */
  readonly parentHeaders?: Readonly<Record<string, string>> | undefined;
  /** Whether the client waits for `100 Continue` before it sends the body. */
  readonly expectsContinue?: boolean;
  /** The settings for this request. Default: those that the client was made with. */
  readonly settings?: Config['proxy'];
  /** The connection that the request came on. */
  readonly client?: ClientConnection | undefined;
  /** Whether other requests on that connection may be answered while this one is. */
  readonly isMultiplexed?: boolean;
  /** Longest wait for the response's head, with any wait for a free connection. */
  readonly timeout: number;
  /** Longest pause in the response's body. 0 is no limit. */
  readonly bodyTimeout: number;
}

/** Ends with one of `onEnd`, `onUpgrade` and `onError`, unless the call is aborted. None is called from `send`. */
export interface ResponseHandler {
  onInterim(head: ResponseHead): void;
  onHead(head: ResponseHead): void;
  /** False pauses the body until `resume`. */
  onData(chunk: Buffer): boolean;
  onEnd(trailers: FieldLines): void;
  onUpgrade(head: ResponseHead, tunnel: Duplex): void;
  /** An `UpstreamError`, or whatever reading the request's body threw. */
  onError(error: Error): void;
}

/** One request that is under way. */
export interface Call {
  /** Whether any of the request may have reached the upstream. */
  readonly hasStarted: boolean;
  resume(): void;
  abort(): void;
}

export interface UpstreamClient {
  send(request: UpstreamRequest, handler: ResponseHandler): Call;
  /** Whether this client has dedicated upstream connections, which may be authenticated, as with NTLM. */
  isBoundTo(client: ClientConnection | undefined): boolean;
  /** Closes idle connections now, and the others when their calls end. */
  close(): void;
}

/** A `cause` that is an `HttpError` is the client's answer: no upstream is at fault, as when the destination is refused. */
export class UpstreamError extends Error {
  /** The label of `bellows_upstream_errors_total`. */
  readonly kind: 'connect' | 'timeout' | 'broken';
  readonly isTimeout: boolean;

  constructor(kind: UpstreamError['kind'], message: string, isTimeout = kind === 'timeout') {
    super(message);
    this.kind = kind;
    this.isTimeout = isTimeout;
  }
}
