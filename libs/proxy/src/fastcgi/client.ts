import type { Config, UpstreamAddress } from '@bellows/config';
import { asText, withoutQuery } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import { createConnector } from '../connector.ts';
import { lengthOf } from '../upload.ts';
import { FastCgiCall } from './call.ts';
import { FastCgiPool } from './pool.ts';
import { paramsRecords } from './records.ts';

/** A connection is kept only after a script that also ran within the last period of this many milliseconds. */
const BUSY_PERIOD = 1000;

/** For a health check, such as of php-fpm's `ping.path`. */
function minimalVariables({ method, target }: UpstreamRequest): Map<string, string> {
  const path = withoutQuery(target);
  const query = target.slice(path.length + 1);
  return new Map(
    Object.entries({
      REQUEST_METHOD: method,
      REQUEST_URI: target,
      SCRIPT_NAME: path,
      SCRIPT_FILENAME: path,
      QUERY_STRING: query,
    }),
  );
}

/** Speaks FastCGI to one upstream. */
export class FastCgiClient implements UpstreamClient {
  readonly #pool: FastCgiPool;
  readonly #label: string;
  readonly #log: Logger;
  readonly #recentScripts = new Set<string | undefined>();
  #periodEnd = 0;

  constructor(address: UpstreamAddress, settings: Config['proxy'], ca: string | undefined, log: Logger) {
    this.#pool = new FastCgiPool(
      createConnector(address, settings, ca),
      settings.connections,
      settings.keepFastCgi,
    );
    this.#label = address.label;
    this.#log = log;
  }

  close(): void {
    this.#pool.close();
  }

  isBoundTo(): boolean {
    return false;
  }

  /** A body that is a stream needs a `content-length`. */
  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const { method, body, headers, variables = minimalVariables(request) } = request;
    if (body || headers['content-length'] !== undefined)
      variables.set('CONTENT_LENGTH', String(lengthOf(request)));
    const canRepeat = !body && (method === 'GET' || method === 'HEAD');
    const mayKeep = canRepeat && this.#isBusy(variables.get('SCRIPT_FILENAME'));
    const params = paramsRecords(variables);
    return new FastCgiCall(
      { request, params, canRepeat, mayKeep, onStderr: this.#logStderr },
      handler,
      this.#pool,
    );
  }

  #isBusy(script: string | undefined): boolean {
    const wasRecent = this.#recentScripts.has(script);
    const now = performance.now();
    const isJustOver = now - this.#periodEnd < BUSY_PERIOD;
    if (now > this.#periodEnd) {
      this.#recentScripts.clear();
      this.#periodEnd = now + BUSY_PERIOD;
    }
    this.#recentScripts.add(script);
    return wasRecent && isJustOver;
  }

  readonly #logStderr = (bytes: string): void => {
    for (const line of asText(bytes).split('\n'))
      if (line.trim() !== '') this.#log.warn(`${this.#label} says: ${line.trim()}`);
  };
}
