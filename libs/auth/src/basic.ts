import type { Request } from '@bellows/http';
import { quoted, type AuthServices, type Identity, type Login } from './scheme.ts';
import { KNOWN_HASH, readPasswords, unknownHash } from './user-files.ts';

const LONGEST_CREDENTIALS = 1024;

/** RFC 7617. */
export async function identifyByBasic(
  { headers }: Request,
  login: Login,
  { passwords, telemetry }: AuthServices,
): Promise<Identity> {
  const users = readPasswords(login.users);
  const refused = { challenges: [`Basic realm=${quoted(login.realm)}`] };
  const encoded = /^Basic +([A-Za-z\d+/]+=*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  const [name = '', password] = Buffer.from(encoded, 'base64').toString('latin1').split(/:(.*)/s);
  if (password === undefined || encoded.length > LONGEST_CREDENTIALS) return refused;

  const user = Buffer.from(name, 'latin1').toString();
  const own = users.get(user);
  // An unknown user is checked against another user's hash, so that timing does not reveal which users exist.
  const entry = own ?? users.values().next().value;
  if (entry === undefined) return refused;
  const { hash, at } = entry;
  if (!KNOWN_HASH.test(hash)) {
    telemetry.log.warnThrottled('password-hash', unknownHash(at));
    return refused;
  }
  const isKnown = own !== undefined;
  const check = async (): Promise<boolean> =>
    (await passwords.verify(user, { password, hash }, isKnown)) && isKnown;
  return (await login.attempt(user, check)) ? { user } : refused;
}
