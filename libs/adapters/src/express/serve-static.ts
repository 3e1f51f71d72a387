import { statSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { basename, dirname } from 'node:path';
import { finished } from 'node:stream';
import { fileURLToPath } from 'node:url';
import type { Engine } from '@bellows/engine';
import { dropBody, HttpError, type Reply, type Request } from '@bellows/http';
import { hostError, writeFileHead } from '../host/file-response.ts';
import { countBytes, headersFrom, type HostRequest } from '../host/messages.ts';
import { StaticFiles } from '../host/static-files.ts';
import { BOOLEAN, checkOptions, MIDDLEWARE_SETTINGS, type MiddlewareOptions } from '../options/common.ts';
import { STATIC_CHECKS, staticSettings, type StaticOptions } from '../options/static.ts';
import { createMiddlewareEngine } from '../runtime/middleware-engine.ts';
import type { Middleware, Next } from './middleware.ts';
import { interceptorOf } from './response-interceptor.ts';

export interface ServeStaticOptions<Response = ServerResponse>
  extends StaticOptions<Response>, MiddlewareOptions {
  /** Hand a request without a file to the next middleware. If false, that gets an error instead. Default: true. */
  fallthrough?: boolean;
}

const CALLER = 'serveStatic()';

/** Serves the files in `root`, each in its smallest coding. It takes the options of the `serve-static` package. */
export function serveStatic<Response extends ServerResponse = ServerResponse>(
  root: string | URL,
  options?: ServeStaticOptions<Response>,
): Middleware<HostRequest, Response> {
  const given = options ?? {};
  const folder = root instanceof URL ? fileURLToPath(root) : root;
  if (typeof folder !== 'string' || folder === '')
    throw new TypeError(`${CALLER}: root: expected the path of a folder`);
  const settings = checkOptions(CALLER, given, { ...STATIC_CHECKS, fallthrough: BOOLEAN }, [
    ...MIDDLEWARE_SETTINGS,
    'static',
  ]);
  // `serve-static` takes a single file as its root too.
  const onlyFile = isFile(folder) ? basename(folder) : undefined;
  const middleware = createMiddlewareEngine(
    CALLER,
    { implied: staticSettings(onlyFile === undefined ? folder : dirname(folder), given), settings },
    given,
  );
  const files = new StaticFiles(middleware, given, onlyFile);
  const fallsThrough = given.fallthrough !== false;

  function serveStatic(incoming: HostRequest, response: Response, next: Next): void {
    if (incoming.method !== 'GET' && incoming.method !== 'HEAD') {
      if (fallsThrough) return next();
      return void response.writeHead(405, { allow: 'GET, HEAD', 'content-length': 0 }).end();
    }
    try {
      const served = files.serve({
        incoming,
        response,
        url: incoming.url ?? '/',
        originalUrl: incoming.originalUrl ?? incoming.url ?? '/',
        status: response.statusCode,
        presetHeaders: () => headersFrom(response.getHeaders()),
        mayCompress: interceptorOf(response)?.acceptsType,
      });
      if (served instanceof Promise)
        served
          .then((result) => send(middleware.engine, response, ...result))
          .catch((error) => next(hostError(error)));
      else send(middleware.engine, response, ...served);
      return;
    } catch (error) {
      if (!fallsThrough || !(error instanceof HttpError) || error.status >= 500)
        return next(hostError(error));
    }
    next();
  }
  return Object.assign(serveStatic, { close: () => middleware.close() });
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    // The folder may be created after the application has started.
    return false;
  }
}

function send(engine: Engine, response: ServerResponse, request: Request, reply: Reply): void {
  if (response.headersSent) dropBody(reply);
  const body = writeFileHead(response, request, reply);
  interceptorOf(response)?.bypass();
  if (reply.status !== 200) response.statusCode = reply.status;

  if (engine.record) {
    const bytes = countBytes(request, reply, body);
    response.once('close', () => engine.record?.(request, reply, bytes()));
  }
  if (body === undefined || Buffer.isBuffer(body)) return void response.end(body);
  finished(response, () => body.destroy());
  body.on('error', (error) => response.destroy(error)).pipe(response);
}
