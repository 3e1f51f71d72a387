import { createHmac, randomBytes } from 'node:crypto';
import { Threads } from '@bellows/codec/threads';
import { Refusal } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { log } from '@bellows/telemetry/log';
import { LRUCache } from 'lru-cache';
import type { Task } from './password-thread.ts';
import { quoted, type Identity, type Login } from './scheme.ts';
import { KNOWN_HASH, readPasswords, unknownHash } from './user-files.ts';

const LONGEST_CREDENTIALS = 1024;
const MAX_WAITING = 64;

const threads = new Threads<Task, boolean>('password-thread', import.meta.url, 1);
const key = randomBytes(32);
/** Passwords that were right, so that a page's fifty requests cost one bcrypt. The key covers the hash, so a change ends it. */
const proven = new LRUCache<string, true>({ max: 10_000, ttl: 300_000 });
const checking = new Map<string, Promise<boolean>>();

async function verify(user: string, task: Task, mayRemember: boolean): Promise<boolean> {
  const id = createHmac('sha256', key)
    .update(JSON.stringify([user, task]))
    .digest('base64');
  if (proven.has(id)) return true;
  let check = checking.get(id);
  if (!check && checking.size >= MAX_WAITING)
    throw new Refusal(503, 'too many logins are being checked', { 'retry-after': '1' });
  if (!check) checking.set(id, (check = threads.run(task).finally(() => checking.delete(id))));
  const isRight = await check;
  if (isRight && mayRemember) proven.set(id, true);
  return isRight;
}

/** RFC 7617. */
export async function identifyByBasic({ headers }: Request, login: Login): Promise<Identity> {
  const users = readPasswords(login.users);
  const refused = { challenges: [`Basic realm=${quoted(login.realm)}`] };
  const encoded = /^Basic +([A-Za-z\d+/]+=*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  const [name = '', password] = Buffer.from(encoded, 'base64').toString('latin1').split(/:(.*)/s);
  if (password === undefined || encoded.length > LONGEST_CREDENTIALS) return refused;

  const user = Buffer.from(name, 'latin1').toString();
  const own = users.get(user);
  // An unknown user costs as much as a known one, so that the time does not tell them apart.
  const entry = own ?? users.values().next().value;
  if (entry === undefined) return refused;
  const { hash, at } = entry;
  if (!KNOWN_HASH.test(hash)) {
    log.once('password-hash', unknownHash(at));
    return refused;
  }
  return (await verify(user, { password, hash }, own !== undefined)) && own !== undefined
    ? { user }
    : refused;
}
