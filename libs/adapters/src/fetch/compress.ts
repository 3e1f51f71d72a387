import { internalRequest, type RequestHeaders } from '@bellows/http';
import { restoreHostTags } from '../host/messages.ts';
import {
  checkOptions,
  MIDDLEWARE_SETTINGS,
  type Closable,
  type MiddlewareOptions,
} from '../options/common.ts';
import { compressionSettings, THRESHOLD_CHECKS, type ThresholdOption } from '../options/compression.ts';
import { createMiddlewareEngine } from '../runtime/middleware-engine.ts';
import { filterFetchResponse } from './filter-fetch-response.ts';

type FetchRequest = globalThis.Request;

export interface CompressOptions extends ThresholdOption, MiddlewareOptions {
  /** Decides whether a response may be compressed. Default: by its `Content-Type`. */
  filter?: (request: FetchRequest, response: Response) => unknown;
}

const CALLER = 'compress()';

/** Wraps a fetch handler, such as Hono's `app.fetch`, so that its responses are compressed. Further arguments are passed on. */
export function compress<Rest extends unknown[]>(
  handler: (request: FetchRequest, ...rest: Rest) => Response | Promise<Response>,
  options?: CompressOptions,
): ((request: FetchRequest, ...rest: Rest) => Promise<Response>) & Closable {
  const given = options ?? {};
  if (typeof handler !== 'function') throw new TypeError(`${CALLER}: handler: expected a function`);
  const settings = checkOptions(CALLER, given, THRESHOLD_CHECKS, MIDDLEWARE_SETTINGS);
  const middleware = createMiddlewareEngine(CALLER, { implied: compressionSettings(given), settings }, given);

  async function compressed(incoming: FetchRequest, ...rest: Rest): Promise<Response> {
    const { pathname, search, host } = new URL(incoming.url);
    const headers = { host, ...Object.fromEntries(incoming.headers) };
    const request = internalRequest({
      method: incoming.method,
      target: pathname + search,
      headers,
      connection: {},
    });
    const response = await handler(withHostTags(incoming, headers), ...rest);
    // A WebSocket upgrade and a network error cannot be built anew.
    if (!(response?.status >= 200) || (given.filter && !given.filter(incoming, response))) return response;

    return filterFetchResponse(middleware, request, response, () => incoming.signal);
  }
  return Object.assign(compressed, { close: () => middleware.close() });
}

/** The request with the application's own ETags in its conditions. A runtime may have made its headers immutable. */
function withHostTags(incoming: FetchRequest, sent: RequestHeaders): FetchRequest {
  const restored = { ...sent } as Record<string, string>;
  if (!restoreHostTags(restored)) return incoming;
  const setOn = (headers: Headers): Headers => {
    for (const name of ['if-none-match', 'if-match'])
      if (restored[name] !== undefined) headers.set(name, restored[name]);
    return headers;
  };
  try {
    setOn(incoming.headers);
    return incoming;
  } catch {
    return new globalThis.Request(incoming, { headers: setOn(new Headers(incoming.headers)) });
  }
}
