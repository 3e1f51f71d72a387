import type { Config } from '@bellows/config';
import { FileChangedError } from '@bellows/files';
import { HttpError, isFileBody, type Reply, type Request } from '@bellows/http';
import { DocumentRoot } from './document-root.ts';
import { FileIndex } from './file-index.ts';
import { MultiViews } from './multi-views.ts';
import { createPolicy, type FilePolicy } from './policy.ts';
import type { FileRecord, FileServices } from './records.ts';
import type { Rewriter } from './rewriter.ts';
import { ScriptPaths } from './script-paths.ts';
import { createScriptFilter } from './scripts.ts';
import { applyValidators } from './validators.ts';
import { VariantSelector } from './variant-selector.ts';

/** The maximum number of attempts to read a file that is being rewritten in place. */
const READ_ATTEMPTS = 20;

/** What a path resolves to. `folder` is one without an index file, or one requested without its trailing slash. */
export type Found =
  { kind: 'file'; path: string; record: FileRecord | undefined } | { kind: 'folder' | 'script' };

const KINDS = {
  file: 'found',
  folder: 'a folder',
  script: 'a script, whose source static.scripts keeps back',
};

/** Gives a path within `root` the letter case that it has on disk. */
type Speller = (request: Request, root: string, path: string) => string;

/** Serves the files of one folder under one set of settings. */
export class FileSource {
  readonly root: DocumentRoot;
  readonly policy: FilePolicy;
  readonly scripts: ScriptPaths;
  readonly multiViews: MultiViews;
  readonly #config: Config;
  readonly #index: FileIndex;
  readonly #selector: VariantSelector;
  readonly #isScript: (path: string) => boolean;

  constructor(
    config: Config,
    root: string,
    services: FileServices,
    { named, rewriter }: { named?: { type: string | undefined }; rewriter?: Rewriter } = {},
  ) {
    this.#config = config;
    this.policy = createPolicy(config, named?.type);
    this.root = new DocumentRoot(config, {
      root,
      linksOutside: config.static.linksOutside || config.static.linksOfOwner,
    });
    this.scripts = new ScriptPaths(this.root);
    this.multiViews = new MultiViews(this.root, this.policy);
    this.#index = new FileIndex(config, this.root, this.policy, services, rewriter);
    this.#selector = new VariantSelector(config, services);
    // A script that an application names in X-Sendfile is meant to be downloaded.
    this.#isScript = named ? () => false : createScriptFilter(config);
  }

  /** A folder resolves to its index file. File system errors are thrown; see `httpErrorOf`. */
  find(request: Request, path: string, spellings?: { find: Speller }): Found | undefined {
    if (this.root.hides(path)) return void request.trace?.('files', this.#describe(path, undefined));
    if (!path.endsWith('/')) return this.#lookUp(request, path) ?? this.#withPathInfo(request, path);
    for (const name of this.#config.static.index) {
      if (name.startsWith('/')) continue;
      const index = spellings?.find(request, this.root.boundary.root, path + name) ?? path + name;
      const found = this.#lookUp(request, index);
      if (found && found.kind !== 'folder') return found;
    }
    return (
      (this.#config.static.listing === 'off' ? undefined : this.#lookUp(request, path)) ??
      this.#withPathInfo(request, path)
    );
  }

  #withPathInfo(request: Request, path: string): Found | undefined {
    if (!this.#config.static.pathInfo) return undefined;
    for (let end = path.indexOf('/', 1); end !== -1; end = path.indexOf('/', end + 1)) {
      const found = this.#lookUp(request, path.slice(0, end));
      if (found?.kind !== 'folder') return found;
    }
    return undefined;
  }

  #lookUp(request: Request, path: string): Found | undefined {
    const found = this.#examine(request, path);
    request.trace?.('files', this.#describe(path, found));
    return found;
  }

  #describe(path: string, found: Found | undefined): string {
    const unserved = (): string =>
      this.root.whyRefused(path) ??
      (this.root.stat(path)?.isFile() ? 'hidden, since static.serveTypes leaves out its type' : 'not a file');
    return `${this.root.boundary.root}${path}: ${found ? KINDS[found.kind] : unserved()}`;
  }

  #examine(request: Request, path: string): Found | undefined {
    const seen = this.#index.lookUp(path, request.receivedAt);
    if (typeof seen === 'string') request.recorder?.cancel();
    else
      request.recorder?.dependOn(
        this.#staysAs(path, seen),
        this.root.boundary.root + path,
        seen !== undefined,
      );
    if (typeof seen === 'object') return { kind: 'file', path, record: seen };
    const real = seen && this.root.resolve(path);
    if (real === undefined) return undefined;
    if (seen === 'folder') return { kind: 'folder' };
    // Only a file that has passed this check has a record.
    if (this.#isScript(path) || this.#isScript(real)) return { kind: 'script' };
    return this.policy.isServed(path) ? { kind: 'file', path, record: undefined } : undefined;
  }

  #staysAs(path: string, seen: FileRecord | undefined): (receivedAt: number) => boolean {
    return seen
      ? (receivedAt) => this.#index.isCurrent(seen, receivedAt)
      : (receivedAt) => this.#index.lookUp(path, receivedAt) === undefined;
  }

  /** Answers a GET or HEAD of a file that `find` gave. */
  serve(
    request: Request,
    { path, record }: { path: string; record?: FileRecord | undefined },
  ): Reply | Promise<Reply> {
    const reply = record && this.#selector.fromMemory(request, record);
    return reply ? this.#finish(request, reply, record) : this.#fromStorage(request, path, record);
  }

  async #fromStorage(request: Request, path: string, record: FileRecord | undefined): Promise<Reply> {
    const reply = record && (await this.#selector.fromDisk(request, record));
    return reply ? this.#finish(request, reply, record) : this.#fromFile(request, path, READ_ATTEMPTS);
  }

  async #fromFile(request: Request, path: string, attempts: number): Promise<Reply> {
    const file = this.root.open(path);
    if (!file) throw new HttpError(404);
    let reply: Reply | undefined;
    try {
      const described = await this.#index.describe(path, file);
      reply = this.#finish(
        request,
        await this.#selector.fromFile(request, described, file),
        described.record,
      );
      return reply;
    } catch (error) {
      if (!(error instanceof FileChangedError) || attempts === 1) throw error;
      return this.#fromFile(request, path, attempts - 1);
    } finally {
      if (!isFileBody(reply?.body) || reply.body.file !== file) file.close();
    }
  }

  #finish(request: Request, reply: Reply, record: FileRecord): Reply {
    const { expires } = this.#config.static;
    if (expires !== undefined) reply.headers.expires ??= expires;
    return applyValidators(request, reply, record, this.#config.limits.ranges);
  }
}
