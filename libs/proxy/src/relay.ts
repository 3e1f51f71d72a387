// For clients that pass a call on to another client.
import type { ResponseHead } from '@bellows/http';
import type { Call, ResponseHandler } from './client.ts';

/** A call that `start` makes once `ready` has resolved. If either fails, the handler gets the error. */
export function sendLater<T>(ready: Promise<T>, handler: ResponseHandler, start: (value: T) => Call): Call {
  let call: Call | undefined;
  let isAborted = false;
  ready
    .then((value) => void (call = isAborted ? undefined : start(value)))
    .catch((error: Error) => isAborted || handler.onError(error));
  return {
    get hasStarted() {
      return call?.hasStarted ?? false;
    },
    resume: () => call?.resume(),
    abort() {
      isAborted = true;
      call?.abort();
    },
  };
}

/** Shows the response's head to `check` first. An error that it returns ends the call. */
export function withHeadCheck(
  handler: ResponseHandler,
  check: (head: ResponseHead) => Error | void,
  start: (checked: ResponseHandler) => Call,
): Call {
  const call = start({
    onHead(head) {
      const error = check(head);
      if (!error) return handler.onHead(head);
      call.abort();
      handler.onError(error);
    },
    onInterim: (head) => handler.onInterim(head),
    onData: (chunk) => handler.onData(chunk),
    onEnd: (trailers) => handler.onEnd(trailers),
    onUpgrade: (head, tunnel) => handler.onUpgrade(head, tunnel),
    onError: (error) => handler.onError(error),
  });
  return call;
}
