import { Content } from '@bellows/cache/content';
import type { Demand } from '@bellows/cache/demand';
import type { Front } from '@bellows/cache/front';
import { stampKey } from '@bellows/cache/key';
import type { Quick } from '@bellows/cache/quick';
import type { Tiers } from '@bellows/cache/tiers';
import { Variants, type Variant } from '@bellows/cache/variants';
import { bestRecipe, type Coding } from '@bellows/codec/codings';
import { createDecider, type Decider } from '@bellows/codec/decide';
import type { Preference } from '@bellows/codec/negotiate';
import type { CompressionConfig } from '@bellows/config/config';
import type { OpenFile } from '@bellows/files/open-file';
import { fileBody, type Body, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Reason } from '@bellows/telemetry/outcomes';
import { heldVariantTag } from './etag.ts';
import { SMALL_FILE, type Described, type FileRecord } from './file-index.ts';
import { Replies } from './replies.ts';

/** Chooses the form in which a file is sent: a stored variant, a quick one, or the source. */
export class Representer {
  readonly #config: CompressionConfig;
  readonly #tiers: Tiers;
  readonly #quick: Quick;
  readonly #demand: Demand;
  readonly #variants: Variants;
  readonly #decider: Decider;
  readonly #replies: Replies;

  constructor(config: CompressionConfig, { tiers, quick, demand }: Front) {
    this.#config = config;
    this.#tiers = tiers;
    this.#quick = quick;
    this.#demand = demand;
    this.#variants = new Variants(config, tiers, (key) => demand.used(key));
    this.#decider = createDecider(config);
    this.#replies = new Replies(config, this.#decider.vary);
  }

  /** The reply, if memory alone can give it. */
  fromMemory(request: Request, record: FileRecord): Reply | undefined {
    const { content } = record;
    if (!content) return undefined;
    const plan = record.declined ?? this.#decider.decide(request);
    if (typeof plan === 'string') {
      const source = this.#tiers.memory.get(content.hash);
      return source && this.#replies.identity(record, source.body, plan);
    }
    const held = this.#revalidate(request, record, content, plan);
    if (held) return held;
    const variant = this.#variants.inMemory(content, plan);
    return variant && this.#replies.variant(record, content.hash, variant);
  }

  /** The reply may hold `file` as its body. */
  async fromFile(request: Request, { record, bytes }: Described, file: OpenFile): Promise<Reply> {
    const plan = record.declined ?? this.#decider.decide(request);
    const asItIs = async (reason: Reason): Promise<Reply> =>
      this.#replies.identity(record, await this.#sourceBody(record, file, bytes), reason);
    if (typeof plan === 'string') return asItIs(plan);

    const content = (record.content ??= await this.#hashedInBackground(record));
    if (!content) {
      this.#want(record, plan.flat());
      return asItIs('not-stored');
    }
    const held = this.#revalidate(request, record, content, plan);
    if (held) return held;

    const stored = await this.#variants.find(content, plan);
    this.#want(record, content.gaps(plan));
    const found = stored ?? (await this.#onMiss(content, plan, async () => bytes ?? file.read()));
    return typeof found === 'string' ? asItIs(found) : this.#replies.variant(record, content.hash, found);
  }

  #revalidate(
    { headers }: Request,
    record: FileRecord,
    content: Content,
    plan: Preference,
  ): Reply | undefined {
    const field = headers['if-none-match'];
    if (
      field === undefined ||
      headers['if-match'] !== undefined ||
      headers['if-unmodified-since'] !== undefined
    ) {
      return undefined;
    }
    const etag = heldVariantTag(field, content.hash, plan, headers['accept-encoding']);
    return etag === undefined ? undefined : this.#replies.revalidated(record, etag);
  }

  #want(record: FileRecord, codings: readonly Coding[]): void {
    if (!this.#config.onDemand || codings.length === 0) return;
    const recipes = codings.map((coding) => bestRecipe(this.#config, coding, record.stamp.size));
    this.#demand.wantFile({ ...record.place, recipes });
  }

  #onMiss(
    content: Content,
    plan: Preference,
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> | Reason {
    const { onDemand, onMiss, quickLimit } = this.#config;
    const [favourite, ...others] = content.gaps(plan);
    if (favourite === undefined) return 'no-gain';
    if (!onDemand || onMiss === 'identity' || content.size > quickLimit) return 'not-stored';
    return this.#quick.variant(this.#config, content, [favourite, ...others], read);
  }

  async #hashedInBackground({ stamp, settled }: FileRecord): Promise<Content | undefined> {
    if (!settled) return undefined;
    const key = stampKey(stamp);
    const body = (await this.#tiers.get(key))?.body;
    if (!Buffer.isBuffer(body)) return undefined;
    this.#demand.used(key);
    return new Content(body.toString('hex'), stamp.size);
  }

  /** Small sources are kept in memory under their bare hash. Others stream from the open file. */
  async #sourceBody(
    { content, stamp }: FileRecord,
    file: OpenFile,
    bytes: Buffer | undefined,
  ): Promise<Body> {
    if (!content || stamp.size > SMALL_FILE) return bytes ?? fileBody(file, 0, stamp.size);
    const held = this.#tiers.memory.get(content.hash);
    if (held) return held.body;
    const body = bytes ?? (await file.read());
    if (!bytes) file.assertIntact();
    this.#tiers.memory.put(content.hash, { size: body.length, digest: content.hash, body });
    return body;
  }
}
