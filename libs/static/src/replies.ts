import { HEADER_SIZE, type Variant } from '@bellows/cache';
import type { CompressionConfig } from '@bellows/config';
import {
  fileBody,
  notModified,
  sourceTag,
  variantTag,
  type Body,
  type Reply,
  type ReplyHeaders,
} from '@bellows/http';
import type { Outcome, Reason } from '@bellows/telemetry';
import { fileRefOf, type FileVersion } from './records.ts';

/** Builds every reply for a file, so that the headers always match the variant that is sent. */
export class FileReplies {
  readonly #config: CompressionConfig;
  readonly #vary: string;

  constructor(config: CompressionConfig, vary: string) {
    this.#config = config;
    this.#vary = vary;
  }

  identity(record: FileVersion, body: Body, reason: Reason): Reply {
    return this.#reply(record, record.etagBase && sourceTag(record.etagBase), record.size, body, reason);
  }

  variant(record: FileVersion, hash: string, variant: Variant): Reply {
    const { body, size } = variant.entry;
    const sent = Buffer.isBuffer(body) ? body : fileBody(body, HEADER_SIZE, size);
    const etag = record.etagBase && variantTag(record.identity ?? hash, variant);
    const reply = this.#reply(record, etag, size, sent, variant.outcome);
    reply.sourceBytes = record.size;
    reply.tier = variant.tier;
    reply.headers['content-encoding'] = variant.coding;
    return this.#withOverrides(reply);
  }

  /** For a client whose variant, named by `etag`, is still current. */
  revalidated(record: FileVersion, etag: string): Reply {
    return notModified(this.#withOverrides(this.#reply(record, etag, 0, undefined, 'revalidated')));
  }

  #reply(
    record: FileVersion,
    etag: string | undefined,
    length: number,
    body: Body | undefined,
    outcome: Outcome,
  ): Reply {
    const headers: ReplyHeaders = {
      'content-type': record.contentType,
      'content-length': String(length),
      'last-modified': record.lastModified,
      'accept-ranges': 'bytes',
    };
    if (etag !== undefined) headers.etag = etag;
    if (record.contentType === '') delete headers['content-type'];
    if (record.encoding !== undefined) headers['content-encoding'] = record.encoding;
    if (record.cacheControl !== undefined) headers['cache-control'] = record.cacheControl;
    if (record.declined === undefined) headers.vary = this.#vary;
    const hash = record.declined === undefined ? record.content?.hash : undefined;
    return {
      status: 200,
      headers,
      body,
      source: 'file',
      outcome,
      sourceBytes: undefined,
      tier: undefined,
      hash,
      origin: hash === undefined ? undefined : fileRefOf(record),
    };
  }

  #withOverrides(reply: Reply): Reply {
    const { expires, cacheControl } = this.#config;
    if (expires !== undefined) reply.headers.expires = expires;
    if (cacheControl !== undefined) reply.headers['cache-control'] = cacheControl;
    return reply;
  }
}
