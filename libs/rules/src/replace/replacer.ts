import { createTypeFilter } from '@bellows/codec/compressible';
import { Threads } from '@bellows/codec/threads';
import type { Config } from '@bellows/config/config';
import type { Filter } from '@bellows/config/sections/replace';
import { sha256 } from '@bellows/files/sha256';
import { errorMessage } from '@bellows/files/system-error';
import { Refusal } from '@bellows/http/reply';
import { log } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import { compileHeaders, type HeaderChange } from '../headers.ts';
import type { Task } from './replace-thread.ts';

const GROWTH = 4;
/** Two, so that one runaway pattern does not hold up every other body. */
const threads = new Threads<Task, Uint8Array>('replace-thread', import.meta.url, 2);
const LIMITS = { jobs: 256, bytes: 64 * 1024 * 1024 };
const held = { bytes: 0 };

function editsOf(filters: readonly Filter[], side: 'headers' | 'requestHeaders'): HeaderChange[] {
  return filters.flatMap((filter) =>
    (filter[side] ?? []).map(({ name, matches, with: value }) => ({
      editAll: name,
      matches: filter.ignoreCase && !matches.startsWith('(?i)') ? `(?i)${matches}` : matches,
      value: value.replaceAll('%', '%%'),
    })),
  );
}

/** Some of a scope's filters, in order. */
export class Replacer {
  readonly maxSize: number;
  /** Changes with the filters. Undefined if none of them is for bodies. */
  readonly mark: string | undefined;
  readonly editRequest: ReturnType<typeof compileHeaders>;
  readonly editResponse: ReturnType<typeof compileHeaders>;
  readonly #settings: Config['replace'];
  readonly #charset: string | undefined;
  readonly #forBodies: { takes: (type: string) => boolean; substitutions: Task['substitutions'] }[];

  constructor(settings: Config['replace'], names: readonly string[], charset: string | undefined) {
    const filters = names.map((name) => settings.filters[name] as Filter);
    this.maxSize = settings.maxSize;
    this.mark = filters.some(({ body }) => body?.length)
      ? sha256(JSON.stringify([filters, charset])).slice(0, 10)
      : undefined;
    this.editRequest = compileHeaders(editsOf(filters, 'requestHeaders'), 'request');
    this.editResponse = compileHeaders(editsOf(filters, 'headers'), 'response');
    this.#settings = settings;
    this.#charset = charset;
    this.#forBodies = filters
      .filter(({ body }) => body?.length)
      .map(({ types = ['default'], body = [], ignoreCase = false }) => ({
        takes: createTypeFilter(types),
        substitutions: body.map((each) => ({ ...each, ignoreCase })),
      }));
  }

  /** An event stream has no end to wait for. */
  takes(contentType: string): boolean {
    return (
      !contentType.startsWith('text/event-stream') &&
      this.#forBodies.some((filter) => filter.takes(contentType))
    );
  }

  /** Throws a `Refusal`, unless the body is to pass as it is. */
  giveUp(cause: string): void {
    metrics.replaceFailures.of().value++;
    log.once('replace', `A body cannot be filtered: ${cause}`);
    if (this.#settings.onLimit === 'fail') throw new Refusal(500, 'the response cannot be filtered');
  }

  /** Counts memory that filtering holds, until the function returned is called. Throws when there is too much. */
  static hold(bytes: number): () => void {
    if (held.bytes > LIMITS.bytes)
      throw new Refusal(503, 'too many responses are waiting to be filtered', { 'retry-after': '1' });
    held.bytes += bytes;
    return () => (held.bytes -= bytes);
  }

  async rewrite(source: Buffer, contentType: string): Promise<Buffer> {
    const substitutions = this.#forBodies
      .filter((filter) => filter.takes(contentType))
      .flatMap((filter) => filter.substitutions);
    // Each job counts for a share too, which bounds their number.
    const release = Replacer.hold(Math.max(source.length, LIMITS.bytes / LIMITS.jobs));
    try {
      const { timeout } = this.#settings;
      return Buffer.from(
        await threads.run({
          source,
          contentType,
          charset: this.#charset,
          substitutions,
          timeout,
          longestResult: GROWTH * this.maxSize,
        }),
      );
    } catch (error) {
      this.giveUp(errorMessage(error));
      return source;
    } finally {
      release();
    }
  }
}
