import type { IncomingMessage, ServerResponse } from 'node:http';
import { createTypeFilter } from '@bellows/codec';
import { checkOptions, MIDDLEWARE_SETTINGS, type MiddlewareOptions } from '../options/common.ts';
import {
  compressionSettings,
  THRESHOLD_CHECKS,
  tuningOf,
  ZLIB_CHECKS,
  type ThresholdOption,
  type ZlibOptions,
} from '../options/compression.ts';
import { createMiddlewareEngine } from '../runtime/middleware-engine.ts';
import type { Middleware, Next } from './middleware.ts';
import { ResponseInterceptor, type InterceptPolicy } from './response-interceptor.ts';

export interface CompressionOptions<Incoming = IncomingMessage, Response = ServerResponse>
  extends ThresholdOption, ZlibOptions, MiddlewareOptions {
  /** Decides whether a response may be compressed, once its headers are set. Default: by its `Content-Type`. */
  filter?: (request: Incoming, response: Response) => unknown;
}

const CALLER = 'compression()';
const isCompressibleType = createTypeFilter(['default']);

/** Compresses the responses of everything that is mounted after it. It takes the options of the `compression` package. */
export function compression<
  Incoming extends IncomingMessage = IncomingMessage,
  Response extends ServerResponse = ServerResponse,
>(options?: CompressionOptions<Incoming, Response>): Middleware<Incoming, Response> {
  const given = options ?? {};
  const settings = checkOptions(CALLER, given, { ...THRESHOLD_CHECKS, ...ZLIB_CHECKS }, MIDDLEWARE_SETTINGS);
  const middleware = createMiddlewareEngine(
    CALLER,
    { implied: compressionSettings(given), settings, tuning: tuningOf(given) },
    given,
  );
  const policy: InterceptPolicy = {
    middleware,
    filter: given.filter as InterceptPolicy['filter'],
    enforceEncoding: given.enforceEncoding,
  };

  function compression(incoming: Incoming, response: Response, next: Next): void {
    if (!response.headersSent) new ResponseInterceptor(incoming, response, policy).install();
    next();
  }
  return Object.assign(compression, { close: () => middleware.close() });
}

/** The default filter, for a `filter` that adds to it. */
compression.filter = (_request: IncomingMessage, response: ServerResponse): boolean =>
  isCompressibleType(String(response.getHeader('content-type') ?? ''));
