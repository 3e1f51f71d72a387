import { isIPv6 } from 'node:net';
import { UserError } from '@bellows/config';
import { errorCause, errorCode } from '@bellows/files';

export function authority(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** One line on why `listen` failed. `flag` is the one that chooses the port. */
export function listenError(error: unknown, host: string, port: number, flag: string): UserError {
  const causes: Record<string, string> = {
    EADDRINUSE: `the port is already in use. Stop what holds it, or choose another with ${flag}`,
    EACCES: `permission denied. Ports below 1024 need privileges; choose another with ${flag}`,
    EADDRNOTAVAIL: 'this machine has no such address',
    ENOTFOUND: 'the host name does not resolve',
    EAI_AGAIN: 'the host name does not resolve',
  };
  return new UserError(
    `cannot listen on ${authority(host, port)}: ${causes[errorCode(error) ?? ''] ?? errorCause(error)}`,
  );
}
