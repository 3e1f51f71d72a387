import { getSystemErrorMap } from 'node:util';

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'ENXIO']);

/** The `code` of a thrown value, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Whether the error means that the path leads to no file. */
export function isAbsent(error: unknown): boolean {
  return ABSENT.has(errorCode(error) ?? '');
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The cause alone ("permission denied"), for a message that names the path or address itself. */
export function errorCause(error: unknown): string {
  const errno = (error as NodeJS.ErrnoException | undefined)?.errno;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? errorMessage(error);
}

/** Never empty. Node's error for a host with several addresses has a code and no message. */
export function connectionCause(error: unknown): string {
  return errorMessage(error) || (errorCode(error) ?? 'the connection failed');
}
