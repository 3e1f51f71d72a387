import { formatHead, type Reply, type Request } from '@bellows/http';
import type { Recording } from './recording.ts';
import type { Selector } from './selector.ts';

type Condition = Recording['conditions'][number];

function allOf(conditions: readonly Condition[]): Condition {
  const [only] = conditions;
  return only && conditions.length === 1
    ? only
    : (receivedAt) => conditions.every((holds) => holds(receivedAt));
}

/**
 * A finished reply for a file or a stored response, with its head serialised, and the test of whether it still holds. The body stays in
 * the memory tier. A worker may have 100,000 of these, so each holds only what sending and logging need.
 */
export class ReadyResponse {
  readonly selector: Selector;
  /** Its share of the store's capacity: 1, unless the request or the head is unusually long. */
  readonly weight: number;
  readonly #reply: Reply;
  readonly #hasBody: boolean;
  readonly #holds: Condition;
  readonly #load: (() => Buffer | undefined) | undefined;
  readonly #expiresAt: number | undefined;

  /** Whether the reply is the 200 or 304 of a file or of a cache hit, and its body is the one that the recording can load again. */
  static accepts({ source, status, body, cacheStatus }: Reply, { content }: Recording): boolean {
    const isRepeatable = source === 'file' || cacheStatus?.result === 'hit';
    return isRepeatable && (status === 304 || (status === 200 && body === content?.body));
  }

  constructor(reply: Reply, recording: Recording, selector: Selector, requestSize: number) {
    const head = formatHead(reply);
    const { status, headers, hasRepeatedFields, source, outcome, sourceBytes, tier, cacheStatus, received } =
      reply;
    this.selector = selector;
    this.weight = 1 + Math.floor((requestSize + (head?.length ?? 0)) / 2048);
    this.#reply = {
      status,
      headers,
      body: undefined,
      hasRepeatedFields,
      received,
      cacheStatus,
      source,
      outcome,
      sourceBytes,
      tier,
      // The copy is one flat string. A concatenation keeps all of its parts.
      head: head && Buffer.from(head, 'latin1').toString('latin1'),
    };
    this.#hasBody = reply.body !== undefined;
    this.#holds = allOf(recording.conditions);
    this.#load = recording.content?.load;
    this.#expiresAt = recording.expiresAt < Infinity ? recording.expiresAt : undefined;
  }

  /** The reply for a request that matches `selector`, or undefined if it no longer holds. */
  replay({ receivedAt }: Request): Reply | undefined {
    if (this.#expiresAt !== undefined && receivedAt >= this.#expiresAt) return undefined;
    try {
      if (!this.#holds(receivedAt)) return undefined;
    } catch {
      // The phases meet the same error, and answer it.
      return undefined;
    }
    const body = this.#load?.();
    if (this.#load && !body) return undefined;
    return { ...this.#reply, body: this.#hasBody ? body : undefined };
  }
}
