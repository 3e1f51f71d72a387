import { HttpError } from './http-error.ts';

/** The parts of an explanation. */
export type TraceTopic =
  'rewrites' | 'files' | 'access' | 'upstream' | 'responseCache' | 'compression' | 'error';

/** Set only on the request of `bellows explain`. Code that makes a decision gives its reason here, in a sentence. */
export type Trace = (topic: TraceTopic, text: string) => void;

/** A 404 whose reason only `bellows explain` shows. */
export function notFound({ trace }: { trace?: Trace | undefined }, reason: string): HttpError {
  trace?.('error', reason);
  return new HttpError(404);
}
