import { STATUS_CODES } from 'node:http';
import { statusReply, type Reply, type ReplyHeaders } from './reply.ts';

/** nginx's status for a client that closed the connection. It is logged, and never sent. */
export const CLIENT_LEFT = 499;

/** Fails a request with a status. The engine turns it into a plain-text reply, or the site's error document. */
export class HttpError extends Error {
  readonly status: number;
  readonly headers: Readonly<ReplyHeaders>;
  readonly detail: string | undefined;

  /** `detail` is sent to the client, so it never repeats anything from the request. */
  constructor(status: number, detail?: string, headers: ReplyHeaders = {}) {
    // A 404 is ordinary traffic, and a stack trace would cost more than the rest of its handling.
    const limit = Error.stackTraceLimit;
    Reflect.set(Error, 'stackTraceLimit', 0);
    super(detail ?? STATUS_CODES[status]);
    Reflect.set(Error, 'stackTraceLimit', limit);
    this.status = status;
    this.headers = headers;
    this.detail = detail;
  }

  /** Returns a new reply each time, since several requests may share the error. */
  toReply(): Reply {
    const reply = statusReply(this.status, this.headers, this.detail);
    if (Object.values(this.headers).some((value) => value.includes('\n'))) reply.hasRepeatedFields = true;
    return reply;
  }
}
