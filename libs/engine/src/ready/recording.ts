import type { Recorder, Request, RequestHeaders } from '@bellows/http';
import { Selector, type ConnectionField, type NameTest } from './selector.ts';

/** Watches one request on its way through the phases, and notes everything that its reply depends on. */
export class Recording implements Recorder {
  readonly conditions: ((receivedAt: number) => boolean)[] = [];
  content: { body: Buffer; load: () => Buffer | undefined } | undefined;
  expiresAt = Infinity;
  isFutile = false;
  readonly #request: Request;
  readonly #method: string;
  readonly #headers: RequestHeaders;
  readonly #watchedHeaders: RequestHeaders;
  readonly #connection: Request['connection'];
  readonly #headersRead = new Map<string, unknown>();
  readonly #connectionRead = new Map<ConnectionField, unknown>();
  readonly #namesCounted = new Map<NameTest, number>();
  readonly #ids: (string | undefined)[] = [];
  /** The headers that rules have changed. */
  #copy: Record<string, string | undefined> | undefined;

  constructor(request: Request) {
    this.#request = request;
    this.#method = request.method;
    this.#headers = request.headers;
    this.#connection = request.connection;
    request.recorder = this;
    request.headers = this.#watchedHeaders = this.#watch(request.headers);
    request.connection = new Proxy(request.connection, {
      get: (connection, field: ConnectionField) => {
        this.#connectionRead.set(field, connection[field]);
        return connection[field];
      },
    });
  }

  dependOn(holds: (receivedAt: number) => boolean, id?: string, isStricter = false): void {
    const known = id === undefined ? -1 : this.#ids.indexOf(id);
    if (known === -1) this.conditions[this.#ids.push(id) - 1] = holds;
    else if (isStricter) this.conditions[known] = holds;
  }

  loadWith(body: Buffer, load: () => Buffer | undefined): void {
    this.content = { body, load };
  }

  expireIn(ms: number): void {
    this.expiresAt = Math.min(this.expiresAt, this.#request.receivedAt + ms);
  }

  copyHeaders(): Record<string, string | undefined> {
    return this.#watch((this.#copy = { ...this.#headers }));
  }

  headerNames(test: NameTest): string[] {
    const sent = Object.keys(this.#headers).filter(test);
    for (const name of sent) this.#headersRead.set(name, this.#headers[name]);
    this.#namesCounted.set(test, sent.length);
    return this.#copy ? Object.keys(this.#copy).filter(test) : sent;
  }

  cancel(isLasting = false): void {
    this.isFutile ||= isLasting;
    const request = this.#request;
    request.recorder = undefined;
    request.connection = this.#connection;
    if (request.headers === this.#watchedHeaders) request.headers = this.#headers;
  }

  /** Stops watching. Returns undefined if the recording was cancelled. */
  finish(): Selector | undefined {
    if (this.#request.recorder !== this) return undefined;
    this.cancel();
    const { httpVersion } = this.#request;
    return new Selector(
      { method: this.#method, httpVersion },
      this.#headersRead,
      this.#connectionRead,
      this.#namesCounted,
    );
  }

  /** Notes the client's own value, since whatever rules make of a header follows from that. */
  #watch<Headers extends RequestHeaders>(watched: Headers): Headers {
    const note = (name: string | symbol): void => {
      if (typeof name === 'string') this.#headersRead.set(name, this.#headers[name]);
    };
    return new Proxy(watched, {
      get: (headers, name) => (note(name), headers[name as string]),
      has: (headers, name) => (note(name), name in headers),
      getOwnPropertyDescriptor: (headers, name) => (
        note(name),
        Object.getOwnPropertyDescriptor(headers, name)
      ),
      ownKeys: (headers) => (this.cancel(), Reflect.ownKeys(headers)),
    });
  }
}
