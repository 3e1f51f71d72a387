import type { EventEmitter } from 'node:events';
import type { Reason } from '@bellows/telemetry';
import type { FieldLines } from './fields.ts';
import type { CertificateStatus, Handshake } from './handshake.ts';
import type { Recorder } from './recorder.ts';
import type { Reply, ReplyHeaders } from './reply.ts';
import type { Trace } from './trace.ts';

export type RequestHeaders = Readonly<Record<string, string | undefined>>;

/** A socket or an HTTP/2 session. It emits `close`. */
export type ClientConnection = EventEmitter & {
  readonly destroyed: boolean;
  readonly readableEnded?: boolean;
};

export const isRead = ({ method }: Pick<Request, 'method'>): boolean => method === 'GET' || method === 'HEAD';

/** A key for what a worker remembers of a URL. */
export const urlOf = ({ headers, target }: Request): string => `${headers.host} ${target}`;

/** The `Host` in lower case, without a port. */
export const hostnameOf = ({ headers }: Request): string =>
  (headers.host ?? '').toLowerCase().replace(/\.?(:\d*)?$/, '');

/** A request as the phases see it, independent of the transport. */
export interface Request {
  method: string;
  /** As sent: the path and query, still escaped. */
  readonly target: string;
  readonly httpVersion: string;
  /** Names are in lower case, and repeated fields are joined. */
  headers: RequestHeaders;
  /** The fields as they were received. */
  readonly lines: FieldLines;
  /** Complete only once the body has ended. */
  readonly trailers: FieldLines;
  /** The same for all requests on one connection. Undefined for one that Bellows makes itself. */
  readonly client: ClientConnection | undefined;
  /** The `performance.now()` by which the request's head had arrived. */
  readonly receivedAt: number;
  connection: {
    readonly remoteAddress?: string | undefined;
    readonly remotePort?: number | undefined;
    readonly localAddress?: string | undefined;
    readonly localPort?: number | undefined;
    readonly encrypted?: boolean;
    readonly hasClientCertificate?: boolean | undefined;
    /** It differs for each connection, so code that reads it must first cancel `recorder`. */
    readonly handshake?: Handshake | undefined;
  };
  /** The status of the client's certificate under the rules for this request, where they judge it. */
  clientStatus?: CertificateStatus | undefined;
  /** The headers as the client sent them, once rules may have changed `headers`. */
  sentHeaders?: RequestHeaders;
  /** Set by rules. Names are in lower case. */
  variables?: ReadonlyMap<string, string>;
  /** Whether the response is private, whatever its headers say. */
  isPrivate?: boolean;
  /** Why the response must not be compressed, whatever its type. */
  noCompression?: Reason | undefined;
  /** Set when rules change validators or privacy. Returns the headers that a reply will have after those rules. */
  finalHeaders?: (reply: Reply) => ReplyHeaders;
  /** Response headers that the host application has set already. They take the place of a file's own. */
  presetHeaders?: ReplyHeaders;
  /** The target that the client sent, where the host application has mounted or rewritten it. */
  originalTarget?: string | undefined;
  /** Set while the reply may become a ready response. */
  recorder?: Recorder | undefined;
  trace?: Trace | undefined;
  /** Set by `requestIdOf`. */
  id?: string;
  /** The authenticated user. */
  user?: string;
  /** Undefined without a body. A client that sent `Expect` gets `100 Continue` when the body is first read. */
  body: AsyncIterable<Buffer> | Buffer | undefined;
  /** The protocols in the client's `Upgrade` header that may be tunnelled, or `CONNECT` for that method. */
  readonly upgrade: string | undefined;
  /** Sends a 1xx response, where the protocol has them. */
  interim(status: number, headers: ReplyHeaders, received?: FieldLines): void;
  /** Closes the connection or the HTTP/2 stream with no answer, where the request has one. */
  abort?(): void;
  /** Calls `listener` if the client disconnects. Returns a function that removes the listener. */
  onDisconnect(listener: () => void): () => void;
}

/** A view of `request` with some fields replaced. It inherits all the others, so that no privacy mark is lost. */
export function deriveRequest(request: Request, changes: Partial<Request>): Request {
  return Object.create(request, Object.getOwnPropertyDescriptors(changes)) as Request;
}

/** A request that did not come through a listener. By default it is a GET without a body. */
export function internalRequest(
  parts: Pick<Request, 'target' | 'headers' | 'connection'> & Partial<Request>,
): Request {
  return {
    method: 'GET',
    httpVersion: '1.1',
    receivedAt: performance.now(),
    lines: [],
    trailers: [],
    client: undefined,
    body: undefined,
    upgrade: undefined,
    interim() {},
    onDisconnect: () => () => {},
    ...parts,
  };
}
