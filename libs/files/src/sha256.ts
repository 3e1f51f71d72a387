import { hash } from 'node:crypto';

/** Returns the SHA-256 in hex. */
export function sha256(data: Uint8Array | string): string {
  return hash('sha256', data, 'hex');
}
