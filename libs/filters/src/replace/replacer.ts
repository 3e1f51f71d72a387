import { createTypeFilter } from '@bellows/codec';
import type { Config, Filter } from '@bellows/config';
import { errorMessage, sha256 } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { compileHeaders, type HeaderChange } from '@bellows/rules';
import type { Telemetry } from '@bellows/telemetry';
import type { ReplacePool } from './replace-pool.ts';
import type { ReplaceTask } from './replace-thread.ts';

const GROWTH = 4;

export interface ReplaceServices {
  readonly replacePool: ReplacePool;
  readonly telemetry: Telemetry;
}

function editsOf(filters: readonly Filter[], side: 'headers' | 'requestHeaders'): HeaderChange[] {
  return filters.flatMap((filter) =>
    (filter[side] ?? []).map(({ name, matches, with: value }) => ({
      editAll: name,
      matches: filter.ignoreCase && !matches.startsWith('(?i)') ? `(?i)${matches}` : matches,
      value: value.replaceAll('%', '%%'),
    })),
  );
}

/** An ordered selection of a location's text filters. */
export class Replacer {
  readonly maxSize: number;
  /** A fingerprint of the filters, for ETags. Undefined if none of them applies to bodies. */
  readonly mark: string | undefined;
  readonly editRequest: ReturnType<typeof compileHeaders>;
  readonly editResponse: ReturnType<typeof compileHeaders>;
  readonly #settings: Config['replace'];
  readonly #services: ReplaceServices;
  readonly #charset: string | undefined;
  readonly #forBodies: {
    appliesTo: (type: string) => boolean;
    substitutions: ReplaceTask['substitutions'];
  }[];

  constructor(
    settings: Config['replace'],
    names: readonly string[],
    charset: string | undefined,
    services: ReplaceServices,
  ) {
    this.#services = services;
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
        appliesTo: createTypeFilter(types),
        substitutions: body.map((each) => ({ ...each, ignoreCase })),
      }));
  }

  /** Whether any filter applies to this type. Event streams never end, so they are not filtered. */
  appliesTo(contentType: string): boolean {
    return (
      !contentType.startsWith('text/event-stream') &&
      this.#forBodies.some((filter) => filter.appliesTo(contentType))
    );
  }

  /** Records that a body cannot be filtered. Throws an `HttpError`, unless `replace.onLimit` is `pass`. */
  reportFailure(cause: string): void {
    const { log, metrics } = this.#services.telemetry;
    metrics.replaceFailures.of().value++;
    log.warnThrottled('replace', `A body cannot be filtered: ${cause}`);
    if (this.#settings.onLimit === 'fail') throw new HttpError(500, 'the response cannot be filtered');
  }

  async rewrite(source: Buffer, contentType: string): Promise<Buffer> {
    const substitutions = this.#forBodies
      .filter((filter) => filter.appliesTo(contentType))
      .flatMap((filter) => filter.substitutions);
    const running = this.#services.replacePool.run({
      source,
      contentType,
      charset: this.#charset,
      substitutions,
      timeout: this.#settings.timeout,
      longestResult: GROWTH * this.maxSize,
    });
    try {
      return Buffer.from(await running);
    } catch (error) {
      this.reportFailure(errorMessage(error));
      return source;
    }
  }
}
