import type { Config } from '@bellows/config/config';
import { asBytes } from '@bellows/http/header-text';

/** The settings of a login that can take place. */
export type Login = Config['auth'] & { users: string };

/** Who it is and what to tell them, or the `WWW-Authenticate` lines to ask with. */
export type Identity = { user: string; info?: string } | { challenges: string[] };

/** A quoted string of the text's UTF-8 bytes. */
export function quoted(text: string): string {
  return `"${asBytes(text).replace(/["\\]/g, '\\$&')}"`;
}
