import type { Duplex } from 'node:stream';

export type RequestHeaders = Readonly<Record<string, string | undefined>>;

/** What the stages know of a request, whichever transport carried it. */
export interface Request {
  method: string;
  /** As sent: the path and query, still escaped. */
  readonly target: string;
  readonly httpVersion: string;
  /** Names are in lower case, and repeated fields are joined. */
  headers: RequestHeaders;
  /** A `performance.now()` by which its head had arrived. */
  readonly receivedAt: number;
  readonly connection: {
    readonly remoteAddress?: string | undefined;
    readonly localAddress?: string | undefined;
    readonly localPort?: number | undefined;
    readonly encrypted?: boolean;
  };
  /** The headers as the client sent them, once rules may have changed `headers`. */
  sentHeaders?: RequestHeaders;
  /** Set by rules. Names are in lower case. */
  variables?: ReadonlyMap<string, string>;
  /** Whether the response is not for everyone, whatever its headers say. */
  isPrivate?: boolean;
  /** Who has logged in. */
  user?: string;
  /** Undefined when there is none. A client that sent `Expect` is told to go on when it is first read. */
  body: AsyncIterable<Buffer> | Buffer | undefined;
  /** The connection, when the client asks to turn it into a WebSocket. */
  readonly upgrade: Duplex | undefined;
  /** Sends a 1xx response, where the protocol has them. */
  interim(status: number, headers: Record<string, string>): void;
  /** Calls `listener` if the client leaves. Returns the function that takes it away again. */
  onLeave(listener: () => void): () => void;
}

/** A GET that Bellows sends through its own pipeline. */
export function ownRequest(
  parts: Pick<Request, 'target' | 'headers' | 'connection'> & Partial<Request>,
): Request {
  return {
    method: 'GET',
    httpVersion: '1.1',
    receivedAt: performance.now(),
    body: undefined,
    upgrade: undefined,
    interim() {},
    onLeave: () => () => {},
    ...parts,
  };
}
