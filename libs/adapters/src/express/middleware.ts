import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Closable } from '../options/common.ts';

export type Next = (error?: unknown) => void;

export interface Middleware<Incoming = IncomingMessage, Response = ServerResponse> extends Closable {
  (request: Incoming, response: Response, next: Next): void;
}
