import { hash as digest } from 'node:crypto';
import apacheMd5 from 'apache-md5';
import { hashSync } from 'bcryptjs';
import desCrypt from 'unix-crypt-td-js';
import { constantTimeEqual } from './constant-time.ts';
import { shaCrypt } from './sha-crypt.ts';

export interface PasswordTask {
  /** The password's bytes, as Latin-1. */
  password: string;
  hash: string;
}

const apr1 = apacheMd5 as unknown as (password: string, salt: string) => string;

export default function run({ password, hash }: PasswordTask): boolean {
  const bytes = Buffer.from(password, 'latin1');
  if (hash.startsWith('{SHA}')) return constantTimeEqual(`{SHA}${digest('sha1', bytes, 'base64')}`, hash);
  if (hash.startsWith('$2')) return constantTimeEqual(hashSync(bytes.toString(), hash), hash);
  if (/^\$[56]\$/.test(hash)) return constantTimeEqual(shaCrypt(bytes, hash), hash);
  return constantTimeEqual(
    hash.startsWith('$') ? apr1(password, hash) : desCrypt([...bytes], hash.slice(0, 2)),
    hash,
  );
}
