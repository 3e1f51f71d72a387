import type { Config } from '@bellows/config';
import type { CacheStatus, Reply, ReplyHeaders, Request } from '@bellows/http';

/** One request, and what the cache needs to know of its route and rules. */
export interface Exchange {
  readonly request: Request;
  /** The path and query. */
  readonly target: string;
  readonly settings: Config['proxy'];
  /** Keeps apart the sites and ports that one `Host` can reach. */
  readonly partition: string;
  /** The names of the request headers that rules may have set. */
  readonly ruleHeaders: readonly string[];
  readonly maxRanges: number;
  /** The cache fills it in, also when the exchange ends in an error. */
  readonly status: CacheStatus;
  /** A request header's value as the upstream would get it from the client and the rules. */
  header(name: string): string | undefined;
  /** Forwards this request, or one that is derived from it. */
  send(request: Request): Promise<Reply>;
  /** A new exchange on the same route, for a request that is derived from this one. */
  repeatedFor(request: Request): Exchange;
  /** A reply's headers as the `expires` and `headers` rules will leave them. */
  afterRules(reply: Reply): ReplyHeaders;
  /** Whether a filter will change this reply's body, so that no range can be cut from it. */
  isFiltered(reply: Reply): boolean;
}
