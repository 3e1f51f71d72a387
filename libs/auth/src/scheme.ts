import type { Config } from '@bellows/config';
import { asBytes, type MaybePromise } from '@bellows/http';
import type { RateLimiter } from '@bellows/rate-limit';
import type { Clock, Telemetry } from '@bellows/telemetry';
import type { NonceStore } from './nonce-store.ts';
import type { PasswordVerifier } from './password-verifier.ts';

/** The `auth` settings, with a user file known to be set. */
export type Login = Config['auth'] & {
  users: string;
  /** Every comparison of a password goes through this, which applies `failureLimit`. */
  attempt(user: string, checkPassword: () => MaybePromise<boolean>): MaybePromise<boolean>;
};

/** The authenticated user and any `Authentication-Info`, or the `WWW-Authenticate` challenges to send. */
export type Identity = { user: string; info?: string } | { challenges: string[] };

/** A quoted string of the text's UTF-8 bytes. */
export function quoted(text: string): string {
  return `"${asBytes(text).replace(/["\\]/g, '\\$&')}"`;
}

export interface AuthServices {
  readonly nonces: NonceStore;
  readonly passwords: PasswordVerifier;
  readonly rateLimiter: RateLimiter;
  readonly telemetry: Telemetry;
  readonly clock: Clock;
}
