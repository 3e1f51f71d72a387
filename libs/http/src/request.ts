export type RequestHeaders = Readonly<Record<string, string | undefined>>;

/** What the stages know of a request, whichever transport carried it. */
export interface Request {
  readonly method: string;
  /** As sent: the path and query, still escaped. */
  readonly target: string;
  readonly httpVersion: string;
  /** Names are in lower case, and repeated fields are joined. */
  readonly headers: RequestHeaders;
  /** A `performance.now()` by which its head had arrived. */
  readonly receivedAt: number;
  readonly connection: { readonly remoteAddress?: string | undefined };
}
