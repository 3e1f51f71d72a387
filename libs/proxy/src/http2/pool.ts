import type { UpstreamError } from '../client.ts';
import type { Connector } from '../connector.ts';
import { Session, type SessionEvents } from './session.ts';

export interface Waiter {
  /** The session is ready, and has room for a stream. */
  use(session: Session): void;
  onUnreachable(error: UpstreamError): void;
}

/** Up to `limit` sessions with one upstream, and the requests that wait for a stream, in order. */
export class SessionPool implements SessionEvents {
  readonly #connector: Connector;
  readonly #limit: number;
  /** Oldest first. Requests fill them in that order, so that spare ones become idle. */
  readonly #sessions = new Set<Session>();
  readonly #waiting = new Set<Waiter>();
  #isClosed = false;

  constructor(connector: Connector, limit: number) {
    this.#connector = connector;
    this.#limit = limit;
  }

  get isOpening(): boolean {
    return [...this.#sessions].some(({ http2 }) => !http2);
  }

  acquire(waiter: Waiter): void {
    for (const session of this.#sessions) if (session.http2 && !session.isCurrent) session.retire();
    this.#waiting.add(waiter);
    this.onChange();
  }

  cancel(waiter: Waiter): void {
    this.#waiting.delete(waiter);
  }

  /** Sessions close when their streams have. */
  close(): void {
    this.#isClosed = true;
    this.onChange();
  }

  onChange(): void {
    for (const waiter of this.#waiting) {
      const session = this.#findRoom();
      if (!session) return this.#grow();
      this.#waiting.delete(waiter);
      waiter.use(session);
    }
    if (this.#isClosed) for (const session of this.#sessions) session.retire();
  }

  onRetired(session: Session, error: UpstreamError | undefined): void {
    this.#sessions.delete(session);
    if (!error) return this.onChange();
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const waiter of waiting) waiter.onUnreachable(error);
  }

  #findRoom(): Session | undefined {
    for (const session of this.#sessions)
      if (session.streams < session.limit && !session.http2?.closed && !session.http2?.destroyed)
        return session;
    return undefined;
  }

  /** Opens as many sessions as the waiting requests need, going by what the server allows on the others. */
  #grow(): void {
    const sessions = [...this.#sessions];
    const streamsEach = sessions.findLast(({ http2 }) => http2)?.limit ?? Infinity;
    // A server that allows no streams is waited for.
    if (streamsEach === 0) return;
    const opening = sessions.filter(({ http2 }) => !http2).length;
    const wanted = Math.max(1, Math.ceil(this.#waiting.size / streamsEach)) - opening;
    for (let count = Math.min(wanted, this.#limit - sessions.length); count > 0; count--)
      this.#sessions.add(new Session(this.#connector, this));
  }
}
