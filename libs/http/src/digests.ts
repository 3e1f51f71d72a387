import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Config } from '@bellows/config';
import { addVary, bodyLength, chunksOf, dropBody, hasToken, type Reply } from './reply.ts';
import type { Request } from './request.ts';

/** Adds digests of the bytes as they are sent (RFC 9530, RFC 1864). A stream has none, nor has a file over `limit`. */
export async function addDigests(
  { headers: requestHeaders }: Request,
  reply: Reply,
  { sha256, md5 }: Config['digest'],
  limit: number,
): Promise<Reply> {
  const { body, headers } = reply;
  if (body === undefined || body instanceof Readable || bodyLength(body) > limit) return reply;
  if (sha256 === 'requested') addVary(headers, 'Want-Content-Digest');
  if (md5 === 'requested') addVary(headers, 'Want-Digest');
  const wantsSha =
    sha256 === 'always' ||
    (sha256 === 'requested' && /\bsha-256\b(?!=0)/i.test(requestHeaders['want-content-digest'] ?? ''));
  const wantsMd5 =
    md5 === 'always' || (md5 === 'requested' && hasToken(requestHeaders['want-digest'], 'contentMD5'));
  const [sha256Hash, md5Hash] = [
    wantsSha ? createHash('sha256') : undefined,
    wantsMd5 ? createHash('md5') : undefined,
  ];
  if (!sha256Hash && !md5Hash) return reply;
  try {
    for await (const chunk of Buffer.isBuffer(body) ? [body] : chunksOf(body))
      for (const hash of [sha256Hash, md5Hash]) hash?.update(chunk);
  } catch (error) {
    dropBody(reply);
    throw error;
  }
  if (sha256Hash) headers['content-digest'] = `sha-256=:${sha256Hash.digest('base64')}:`;
  if (md5Hash) headers['content-md5'] = md5Hash.digest('base64');
  return reply;
}
