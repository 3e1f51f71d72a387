import { errorCause, FileChangedError } from '@bellows/files';
import type { Logger } from '@bellows/telemetry';
import type { OnError } from './walk.ts';

/** A file that is being written is no fault: the next scan or request comes back to it. */
export function unreadableReporter(log: Logger): OnError {
  return (path, error) => {
    if (!(error instanceof FileChangedError))
      log.once('unreadable', `Cannot read ${path} to compress it: ${errorCause(error)}`);
  };
}
