import type { Config } from '@bellows/config/config';
import { layersOf } from '@bellows/config/sites';
import { errorMessage } from '@bellows/files/system-error';
import { KNOWN_HASH, readDigests, readGroups, readPasswords } from './user-files.ts';

function problemWith({ type, users, realm }: Partial<Config['auth']>): string | undefined {
  if (users === undefined) return undefined;
  if (type === 'digest') {
    const realms = readDigests(users);
    return realm === undefined || realms.has(realm)
      ? undefined
      : `${users} has no user in the realm ${JSON.stringify(realm)}`;
  }
  const [user] =
    [...readPasswords(users)].find(([, hash]) => type === 'basic' && !KNOWN_HASH.test(hash)) ?? [];
  return (
    user &&
    `${users}: the hash of ${JSON.stringify(user)} is not bcrypt, apr1 or SHA-1. Set it again with htpasswd -B`
  );
}

/** What is wrong with the user and group files just now, a line each. */
export function checkUserFiles(config: Config): string[] {
  const problems = layersOf(config).map(([, { auth = {} }]) => {
    try {
      if (auth.groups !== undefined) readGroups(auth.groups);
      return problemWith({ type: config.auth.type, ...auth });
    } catch (error) {
      return errorMessage(error);
    }
  });
  return [...new Set(problems.filter((problem) => problem !== undefined))];
}
