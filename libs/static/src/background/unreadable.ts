import { FileChangedError } from '@bellows/files/open-file';
import { errorCause } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';

/** A file that is being written is no fault: the next scan or request comes back to it. */
export function reportUnreadable(path: string, error: unknown): void {
  if (error instanceof FileChangedError) return;
  log.once('unreadable', `Cannot read ${path} to compress it: ${errorCause(error)}`);
}
