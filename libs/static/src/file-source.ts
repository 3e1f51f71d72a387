import type { Config } from '@bellows/config/config';
import { FileChangedError } from '@bellows/files/open-file';
import { errorCode } from '@bellows/files/system-error';
import { applyConditions } from '@bellows/http/conditional';
import { applyRanges } from '@bellows/http/ranges';
import { addVary, isFileBody, statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { formatTarget, type Target } from '@bellows/http/target';
import { FileIndex, type FileRecord } from './file-index.ts';
import type { Representer } from './representer.ts';
import { isHidden, Site } from './site.ts';

const HAS_EXTENSION = /\.[^/]+$/;
/** A file that is being rewritten in place is read again, this many times in all. */
const READ_ATTEMPTS = 20;

type Answer = Reply | Promise<Reply>;

/** Answers a GET or HEAD from the root. */
export class FileSource {
  readonly #config: Config;
  readonly #site: Site;
  readonly #index: FileIndex;
  readonly #representer: Representer;

  constructor(config: Config, representer: Representer) {
    this.#config = config;
    this.#site = new Site(config);
    this.#index = new FileIndex(config, this.#site);
    this.#representer = representer;
  }

  answer(request: Request, target: Target): Answer {
    try {
      if (isHidden(target.path)) return statusReply(404);
      return this.#existing(request, target) ?? this.#fallback(request, target);
    } catch (error) {
      return replyToError(error);
    }
  }

  #existing(request: Request, { path, query }: Target): Answer | undefined {
    if (path.endsWith('/')) return this.#indexOf(request, path);
    const found = this.#index.look(path, request.receivedAt);
    if (found !== 'folder') return found && this.#file(request, path, found);
    if (this.#site.resolve(path) === undefined) return undefined;
    return statusReply(301, { location: formatTarget({ path: `${path}/`, query }) });
  }

  #indexOf(request: Request, folder: string): Answer | undefined {
    for (const name of this.#config.static.index) {
      const found = this.#index.look(folder + name, request.receivedAt);
      if (found && found !== 'folder') return this.#file(request, folder + name, found);
    }
    return undefined;
  }

  /** A missing script or image stays a 404: a page in its place would only hide the fault. */
  async #fallback(request: Request, { path }: Target): Promise<Reply> {
    if (!this.#config.static.spa) return statusReply(404);
    const looksLikeFile = HAS_EXTENSION.test(path);
    const wantsPage = !looksLikeFile || request.headers.accept?.includes('text/html');
    const reply = (wantsPage ? await this.#indexOf(request, '/') : undefined) ?? statusReply(404);
    if (looksLikeFile) addVary(reply.headers, 'Accept');
    return reply;
  }

  #file(request: Request, path: string, found: FileRecord | 'file'): Answer {
    if (found !== 'file') {
      const reply = this.#representer.fromMemory(request, found);
      if (reply) return this.#finish(request, reply, found);
    }
    return this.#fromFile(request, path, READ_ATTEMPTS).catch(replyToError);
  }

  async #fromFile(request: Request, path: string, attempts: number): Promise<Reply> {
    const file = this.#site.open(path);
    if (!file) return statusReply(404);
    let reply: Reply | undefined;
    try {
      const described = await this.#index.describe(path, file);
      reply = this.#finish(
        request,
        await this.#representer.fromFile(request, described, file),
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

  #finish(request: Request, reply: Reply, { datesHold }: FileRecord): Reply {
    if (reply.status !== 200) return reply;
    const checked = applyConditions(request.headers, reply, datesHold);
    return applyRanges(request, checked, datesHold, this.#config.limits.ranges);
  }
}

function replyToError(error: unknown): Reply {
  const code = errorCode(error);
  if (code === 'EACCES' || code === 'EPERM') return statusReply(403);
  if (error instanceof FileChangedError)
    return statusReply(503, { 'retry-after': '1' }, 'the file is being written');
  if (code === 'EMFILE' || code === 'ENFILE')
    return statusReply(503, { 'retry-after': '1' }, 'too many open files');
  throw error;
}
