import {
  SourceVariants,
  stampKey,
  VariantFinder,
  type BackgroundClient,
  type CacheServices,
  type FastVariantCache,
  type Tiers,
  type Variant,
} from '@bellows/cache';
import { bestPreset, codingsBy, createDecider, type Decider, type Preference } from '@bellows/codec';
import type { Coding, CompressionConfig, Config } from '@bellows/config';
import { FileChangedError, sha256, type OpenFile } from '@bellows/files';
import {
  fileBody,
  matchingVariantTag,
  type Body,
  type MaybePromise,
  type Reply,
  type Request,
} from '@bellows/http';
import type { Reason } from '@bellows/telemetry';
import { SMALL_FILE, type Described } from './file-index.ts';
import { mayStoreFile } from './may-store.ts';
import { fileRefOf, type FileVersion } from './records.ts';
import { FileReplies } from './replies.ts';

const WARM_UP_ORDER = codingsBy('warmUpRank');
const PRIVATE_FILE =
  'No stored variant is used: an access rule or a header makes the file private, and static.storePrivate is off.';
const NOT_HASHED =
  'No stored variant is used: the file is over static.hashLimit or still changing, and is not hashed yet.';

/** Chooses the form in which a file is sent: a stored variant, a quick one, or the source. A private file has only the last two. */
export class VariantSelector {
  readonly #settings: Config;
  readonly #config: CompressionConfig;
  readonly #tiers: Tiers;
  readonly #fastVariants: FastVariantCache;
  readonly #background: BackgroundClient;
  readonly #variants: VariantFinder;
  readonly #decider: Decider;
  readonly #replies: FileReplies;

  constructor(settings: Config, { tiers, fastVariants, background }: CacheServices) {
    const config = settings.compression;
    this.#settings = settings;
    this.#config = config;
    this.#tiers = tiers;
    this.#fastVariants = fastVariants;
    this.#background = background;
    this.#variants = new VariantFinder(config, tiers, (key) => background.markUsed(key));
    this.#decider = createDecider(config);
    this.#replies = new FileReplies(config, this.#decider.vary);
  }

  /** Returns the reply if it can be served from memory. */
  fromMemory(request: Request, record: FileVersion): Reply | undefined {
    const { content } = record;
    if (!content) return undefined;
    const plan = record.declined ?? this.#decider.decide(request, record.contentType);
    if (typeof plan === 'string') {
      const source = this.#tiers.memory.get(content.hash);
      if (source) request.recorder?.loadWith(source.body, this.#sourceLoader(content));
      return source && this.#replies.identity(record, source.body, plan);
    }
    const held = this.#revalidate(request, record, content, plan);
    if (held) return held;
    const mayStore = this.#mayStore(request, record);
    const variant = mayStore
      ? this.#variants.inMemory(content, plan)
      : this.#fastVariants.cached(this.#config, content, plan[0] ?? []);
    if (!variant) return undefined;
    if (!mayStore) request.trace?.('compression', PRIVATE_FILE);
    request.recorder?.loadWith(
      variant.entry.body as Buffer,
      mayStore
        ? this.#variants.loaderOf(content, plan, variant.coding)
        : this.#quickLoader(content, plan, variant),
    );
    return this.#replies.variant(record, content.hash, variant);
  }

  /** Returns the reply if a variant on disk can serve it without opening the file. Call it after `fromMemory`. */
  async fromDisk(request: Request, record: FileVersion): Promise<Reply | undefined> {
    const { content } = record;
    const plan = record.declined ?? this.#decider.decide(request, record.contentType);
    if (!content || typeof plan === 'string' || !this.#mayStore(request, record)) return undefined;
    const variant = await this.#variants.onDisk(content, plan);
    return variant && this.#replies.variant(record, content.hash, variant);
  }

  /** The reply may hold `file` as its body. */
  fromFile(request: Request, { record, bytes }: Described, file: OpenFile): Promise<Reply> {
    let reading = bytes && Promise.resolve(bytes);
    const read = (): Promise<Buffer> => (reading ??= this.#read(record, file));
    return this.#select(request, record, read, () =>
      bytes || record.rewrite || (record.content && record.size <= SMALL_FILE)
        ? this.#readAndCache(record, read)
        : fileBody(file, 0, record.size),
    );
  }

  fromBytes(request: Request, record: FileVersion, bytes: Buffer): Promise<Reply> {
    return this.#select(
      request,
      record,
      () => Promise.resolve(bytes),
      () => bytes,
    );
  }

  async #select(
    request: Request,
    record: FileVersion,
    read: () => Promise<Buffer>,
    plainBody: () => MaybePromise<Body>,
  ): Promise<Reply> {
    const plan = record.declined ?? this.#decider.decide(request, record.contentType);
    const uncompressed = async (reason: Reason): Promise<Reply> =>
      this.#replies.identity(record, await plainBody(), reason);
    if (typeof plan === 'string') return uncompressed(plan);

    const mayStore = this.#mayStore(request, record);
    const content = (record.content ??= mayStore ? await this.#hashedInBackground(record) : undefined);
    if (!content) {
      request.trace?.('compression', mayStore ? NOT_HASHED : PRIVATE_FILE);
      if (mayStore) await this.#enqueue(record, plan.flat(), read);
      return uncompressed('not-stored');
    }
    const held = this.#revalidate(request, record, content, plan);
    if (held) return held;

    const found = mayStore
      ? await this.#storedOrQuick(record, content, plan, read)
      : await this.#quickVariant(content, plan[0] ?? [], read);
    if (typeof found === 'string' ? found !== 'no-gain' : found.outcome === 'quick')
      request.trace?.('compression', mayStore ? this.#whyMissing(content, plan, found) : PRIVATE_FILE);
    return typeof found === 'string'
      ? uncompressed(found)
      : this.#replies.variant(record, content.hash, found);
  }

  #whyMissing(content: SourceVariants, plan: Preference, found: Variant | Reason): string {
    const { onDemand, onMiss } = this.#config;
    const missing = `No tier has this content in ${content.missingCodings(plan).join(' or ')}: it is new, or was evicted.`;
    if (!onDemand) return `${missing} compression.onDemand is off, so only a warm-up builds it.`;
    const queued = `${missing} A running server queues it now.`;
    if (found !== 'not-stored') return queued;
    return `${queued} Until then it is sent uncompressed, since ${onMiss === 'identity' ? 'compression.onMiss is identity' : 'it is over compression.quickLimit'}.`;
  }

  #sourceLoader({ hash }: SourceVariants): () => Buffer | undefined {
    return () => this.#tiers.memory.get(hash)?.body;
  }

  #quickLoader(
    content: SourceVariants,
    plan: Preference,
    { entry: { digest } }: Variant,
  ): () => Buffer | undefined {
    return () => {
      const entry = this.#fastVariants.cached(this.#config, content, plan[0] ?? [])?.entry;
      return entry?.digest === digest ? (entry.body as Buffer) : undefined;
    };
  }

  #mayStore(request: Request, { contentType, cacheControl }: FileVersion): boolean {
    return mayStoreFile(this.#settings, request, contentType, cacheControl);
  }

  async #storedOrQuick(
    record: FileVersion,
    content: SourceVariants,
    plan: Preference,
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> {
    const stored = await this.#variants.find(content, plan);
    await this.#enqueue(record, content.missingCodings(plan), read, stored?.coding);
    if (stored) return stored;
    const missing = content.missingCodings(plan);
    return missing.length > 0 && this.#config.onMiss === 'identity'
      ? 'not-stored'
      : this.#quickVariant(content, missing, read);
  }

  #revalidate(
    { headers, finalHeaders }: Request,
    record: FileVersion,
    content: SourceVariants,
    plan: Preference,
  ): Reply | undefined {
    const field = headers['if-none-match'];
    if (
      field === undefined ||
      // Rules may change the ETag, so it is compared after they have run.
      finalHeaders ||
      headers['if-match'] !== undefined ||
      headers['if-unmodified-since'] !== undefined
    ) {
      return undefined;
    }
    const etag = matchingVariantTag(field, record.identity ?? content.hash, plan, headers['accept-encoding']);
    return etag === undefined ? undefined : this.#replies.revalidated(record, etag);
  }

  async #enqueue(
    record: FileVersion,
    codings: readonly Coding[],
    read: () => Promise<Buffer>,
    served?: Coding,
  ): Promise<void> {
    if (!this.#config.onDemand || codings.length === 0) return;
    const presets = codings.map((coding) => bestPreset(this.#config, coding, record.size));
    const rankOf = (coding: Coding): number => WARM_UP_ORDER.indexOf(coding);
    const isOptional = served !== undefined && codings.every((coding) => rankOf(coding) > rankOf(served));
    const ref = fileRefOf(record);
    if (ref) this.#background.enqueueFile({ ...ref, presets, isOptional });
    // Bytes that exist in no file are sent with the job.
    else if (record.content)
      this.#background.enqueueBody({
        hash: record.content.hash,
        bytes: await this.#readAndCache(record, read),
        presets,
      });
  }

  #quickVariant(
    content: SourceVariants,
    [preferred, ...others]: readonly Coding[],
    read: () => Promise<Buffer>,
  ): Promise<Variant | Reason> | Reason {
    const { onDemand, quickLimit } = this.#config;
    if (preferred === undefined) return 'no-gain';
    if (!onDemand || content.size > quickLimit) return 'not-stored';
    return this.#fastVariants.variant(this.#config, content, [preferred, ...others], read);
  }

  async #hashedInBackground({ stamp, unsettledSince }: FileVersion): Promise<SourceVariants | undefined> {
    if (unsettledSince !== undefined) return undefined;
    const key = stampKey(stamp);
    const body = (await this.#tiers.get(key))?.body;
    if (!Buffer.isBuffer(body)) return undefined;
    this.#background.markUsed(key);
    return new SourceVariants(body.toString('hex'), stamp.size);
  }

  async #read({ content, rewrite }: FileVersion, file: OpenFile): Promise<Buffer> {
    const held = content && this.#tiers.memory.get(content.hash);
    if (held) return held.body;
    const bytes = await file.read();
    file.assertIntact();
    const served = rewrite ? await rewrite(bytes) : bytes;
    // The result can differ if the filter hit its time limit on only one of the runs.
    if (rewrite && sha256(served) !== content?.hash) throw new FileChangedError(file.path);
    return served;
  }

  /** Small sources and filtered ones are kept in memory under their bare hash. */
  async #readAndCache({ content, rewrite }: FileVersion, read: () => Promise<Buffer>): Promise<Buffer> {
    const body = await read();
    if (content && (rewrite || body.length <= SMALL_FILE))
      this.#tiers.memory.put(content.hash, { size: body.length, digest: content.hash, body });
    return body;
  }
}
