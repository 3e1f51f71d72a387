import { errorCode, FileChangedError } from '@bellows/files';
import { HttpError } from '@bellows/http';

/** The HTTP error that a thrown value stands for: itself, or the status for a file that cannot be read. */
export function httpErrorOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof FileChangedError)
    return new HttpError(503, 'the file is being written', { 'retry-after': '1' });
  const code = errorCode(error);
  if (code === 'EACCES' || code === 'EPERM') return new HttpError(403);
  return code === 'EMFILE' || code === 'ENFILE'
    ? new HttpError(503, 'too many open files', { 'retry-after': '1' })
    : undefined;
}
