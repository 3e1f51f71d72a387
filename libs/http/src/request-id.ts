// What joins a line of the access log to the upstream's log, and to a trace.
import { randomUUID } from 'node:crypto';
import type { Request, RequestHeaders } from './request.ts';

const LONGEST_ID = 200;
/** W3C Trace Context §3.2. A later version may have more fields. */
const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/;

/** The id in the header `name`, or else a new one. A request keeps the first that it gets. */
export function requestIdOf(request: Request, name: string, headers = request.headers): string {
  return (request.id ??= headers[name]?.slice(0, LONGEST_ID) || randomUUID());
}

export function traceIdOf({ traceparent }: RequestHeaders): string | undefined {
  return traceparent === undefined ? undefined : TRACEPARENT.exec(traceparent)?.[1];
}
