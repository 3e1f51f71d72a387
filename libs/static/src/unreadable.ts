import { errorCause, FileChangedError } from '@bellows/files';
import type { Logger } from '@bellows/telemetry';
import type { OnError } from './walk.ts';

/** A file that is being written is not logged: the next scan or request retries it. */
export function unreadableReporter(log: Logger): OnError {
  return (path, error) => {
    if (!(error instanceof FileChangedError))
      log.warnThrottled('unreadable', `Cannot read ${path} to compress it: ${errorCause(error)}`);
  };
}
