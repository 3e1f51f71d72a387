import { SourceVariants, type CacheServices } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { sha256, type Stamp } from '@bellows/files';
import type { Reply, Request } from '@bellows/http';
import { SMALL_FILE } from './file-index.ts';
import { createPolicy, type FilePolicy } from './policy.ts';
import type { FileVersion } from './records.ts';
import { rewriteOf, type Rewriter } from './rewriter.ts';
import { applyValidators, validatorsOf } from './validators.ts';
import { VariantSelector } from './variant-selector.ts';

/** A file as it was when it was copied to the cache. */
export interface FileCopy {
  readonly bytes: Buffer;
  readonly hash: string;
  readonly stamp: Stamp;
}

/** Serves a file from a copy, with the same headers and variants as from its folder. */
export class FileCopies {
  readonly policy: FilePolicy;
  readonly #config: Config;
  readonly #selector: VariantSelector;

  constructor(config: Config, services: CacheServices) {
    this.policy = createPolicy(config);
    this.#config = config;
    this.#selector = new VariantSelector(config, services);
  }

  async serve(request: Request, path: string, copy: FileCopy, rewriter?: Rewriter): Promise<Reply> {
    const { policy } = this;
    const { stamp } = copy;
    const contentType = policy.contentType(
      path,
      copy.bytes.subarray(0, SMALL_FILE),
      stamp.size <= SMALL_FILE,
    );
    const encoding = policy.encoding(path);
    const rewrite = rewriteOf(rewriter, { contentType, encoding, size: stamp.size });
    const bytes = rewrite ? await rewrite(copy.bytes) : copy.bytes;
    const hash = rewrite ? sha256(bytes) : copy.hash;
    const version: FileVersion = {
      ...validatorsOf(this.#config.static, stamp, hash, rewrite !== undefined),
      boundary: undefined,
      path,
      stamp,
      unsettledSince: undefined,
      content: new SourceVariants(hash, bytes.length),
      size: bytes.length,
      rewrite,
      encoding,
      contentType,
      isDateReliable: !rewrite,
      cacheControl: policy.cacheControl(path),
      declined: policy.decline(path, bytes.length),
    };
    const reply = await this.#selector.fromBytes(request, version, bytes);
    if (reply.hash !== undefined && !rewrite) reply.origin = bytes;
    return applyValidators(request, reply, version, this.#config.limits.ranges);
  }
}
