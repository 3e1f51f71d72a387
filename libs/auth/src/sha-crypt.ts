// SHA-crypt, as `htpasswd -2` and `-5` write it. The package `unixcrypt` gives wrong hashes for
// passwords of 32 and 64 bytes.
import { hash as digest } from 'node:crypto';

const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const DEFAULT_ROUNDS = 5000;

/** The hash of `password` with the variant, rounds and salt of `known`. */
export function shaCrypt(password: Buffer, known: string): string {
  const [start = '', variant, rounds = DEFAULT_ROUNDS, saltText = ''] =
    /^\$([56])\$(?:rounds=(\d+)\$)?([^$]*)\$/.exec(known) ?? [];
  const sha = (...parts: Buffer[]): Buffer =>
    digest(variant === '5' ? 'sha256' : 'sha512', Buffer.concat(parts), 'buffer');
  const repeated = (bytes: Buffer, times: number): Buffer => Buffer.alloc(bytes.length * times, bytes);
  const salt = Buffer.from(saltText);

  const alternate = sha(password, salt, password);
  const byLengthBits: Buffer[] = [];
  for (let bits = password.length; bits > 0; bits >>= 1) byLengthBits.push(bits & 1 ? alternate : password);
  let result = sha(password, salt, Buffer.alloc(password.length, alternate), ...byLengthBits);

  const p = Buffer.alloc(password.length, sha(repeated(password, password.length)));
  const s = Buffer.alloc(salt.length, sha(repeated(salt, 16 + result.readUInt8(0))));
  for (let round = 0; round < Number(rounds); round++) {
    const middle = [...(round % 3 ? [s] : []), ...(round % 7 ? [p] : [])];
    result = round % 2 ? sha(p, ...middle, result) : sha(result, ...middle, p);
  }
  return start + encode(result);
}

/** Each group takes one byte from each third of the digest, in an order that rotates. */
function encode(bytes: Buffer): string {
  const isShort = bytes.length === 32;
  const third = Math.floor(bytes.length / 3);
  const groups = Array.from({ length: third }, (_, group) =>
    [0, 1, 2].map((position) => group + third * ((position + (isShort ? 2 : 1) * group) % 3)),
  );
  groups.push(isShort ? [31, 30] : [63]);
  let text = '';
  for (const group of groups) {
    const value = group.reduce((sum, index) => (sum << 8) | bytes.readUInt8(index), 0);
    for (let digit = 0; digit <= group.length; digit++) text += ALPHABET.charAt((value >> (6 * digit)) & 63);
  }
  return text;
}
