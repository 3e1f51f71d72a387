import { readTextFile } from './text-file.ts';
import { UserError } from './user-error.ts';

/** Reads a certificate or key, however an editor saved it. */
export function readPem(path: string): string {
  const pem = readTextFile(path);
  if (!pem.includes('-----BEGIN ')) throw new UserError(`${path} is not a PEM file: it has no BEGIN line`);
  return pem;
}
