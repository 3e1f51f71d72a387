import { hash } from 'node:crypto';

/** In hex. */
export function sha256(data: Uint8Array | string): string {
  return hash('sha256', data, 'hex');
}
