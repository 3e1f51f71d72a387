// Access control: requirements, Basic and Digest logins, and their files.
export { AccessControl, requirementOf, restrictsReading, type Logins } from './access-control.ts';
export { checkAccessSettings } from './check.ts';
export { constantTimeEqual } from './constant-time.ts';
export { parseCredentials } from './digest.ts';
export { LocalNonceStore, type NonceStore } from './nonce-store.ts';
export { PasswordVerifier } from './password-verifier.ts';
export { RedisNonceStore } from './redis-nonce-store.ts';
export { requirementInputs } from './requirement.ts';
export type { AuthServices } from './scheme.ts';
export { readDigests, readGroups, readPasswords } from './user-files.ts';
