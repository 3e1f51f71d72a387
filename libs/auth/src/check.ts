import { existsSync } from 'node:fs';
import { layersOf, type Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { hasWildcard } from '@bellows/rules';
import { KNOWN_HASH, readDigests, readGroups, readPasswords, unknownHash } from './user-files.ts';

function problemWith({ type, users, realm }: Partial<Config['auth']>): string | undefined {
  if (users === undefined) return undefined;
  if (type === 'digest') {
    const realms = readDigests(users);
    return realm === undefined || realms.has(realm)
      ? undefined
      : `${users} has no user in the realm ${JSON.stringify(realm)}`;
  }
  // Another rule may set the type to Digest, so an htdigest file is not an error here.
  const unknown = [...readPasswords(users).values()].find(({ hash }) => !KNOWN_HASH.test(hash));
  return unknown && (type === 'basic' || !isDigestFile(users)) ? unknownHash(unknown.at) : undefined;
}

function isDigestFile(path: string): boolean {
  try {
    return readDigests(path).size > 0;
  } catch {
    return false;
  }
}

/** Checks the files and folders that access rules name. Returns one line per problem. */
export function checkAccessSettings(config: Config): string[] {
  const problems = layersOf(config).map(([, { auth = {}, directory, require: required, admit, name }]) => {
    const isOpen = [...(required ?? []), ...(admit ?? [])].every(
      (each) => 'everyone' in each && each.everyone,
    );
    if (directory !== undefined && !isOpen && !hasWildcard(directory) && !existsSync(directory))
      return `${name}: this rule guards ${directory}, which does not exist`;
    try {
      if (auth.groups !== undefined) readGroups(auth.groups);
      return problemWith({ type: config.auth.type, ...auth });
    } catch (error) {
      return errorMessage(error);
    }
  });
  return [...new Set(problems.filter((problem) => problem !== undefined))];
}
