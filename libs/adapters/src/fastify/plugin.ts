import { fileURLToPath } from 'node:url';
import { merge } from '@bellows/config';
import { escapePath, HttpError, type MaybePromise, type Reply, type Request } from '@bellows/http';
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify';
import { hostError, writeFileHead } from '../host/file-response.ts';
import { headersFrom } from '../host/messages.ts';
import { StaticFiles } from '../host/static-files.ts';
import { checkOptions, MIDDLEWARE_SETTINGS, type Check, type MiddlewareOptions } from '../options/common.ts';
import { compressionSettings, THRESHOLD_CHECKS, type ThresholdOption } from '../options/compression.ts';
import { STATIC_CHECKS, staticSettings, type StaticOptions } from '../options/static.ts';
import { createMiddlewareEngine } from '../runtime/middleware-engine.ts';
import { FastifyResponses, headersOf } from './responses.ts';

export interface BellowsOptions extends ThresholdOption, StaticOptions, MiddlewareOptions {
  /** A folder of files to serve. Without it, only the application's responses are compressed. */
  root?: string | URL;
  /** The URL path of that folder. Default: `/`. */
  prefix?: string;
  /** Decides whether a response may be compressed, once its headers are set. Default: by its `Content-Type`. */
  filter?: (request: FastifyRequest, reply: FastifyReply) => unknown;
}

const CALLER = 'bellows/fastify';
const ANY: Check = [() => true, ''];
const CHECKS: Record<string, Check> = {
  ...THRESHOLD_CHECKS,
  ...STATIC_CHECKS,
  root: [
    (value) => value instanceof URL || (typeof value === 'string' && value !== ''),
    'the path of a folder',
  ],
  prefix: [(value) => typeof value === 'string' && /^\/[^*?#]*$/.test(value), 'a path that starts with /'],
  // Fastify's own options for any plugin.
  logLevel: ANY,
  logSerializers: ANY,
};

// eslint-disable-next-line @typescript-eslint/require-await -- Fastify takes a rejection as the plugin's failure
async function plugin(app: FastifyInstance, options: BellowsOptions): Promise<void> {
  const settings = checkOptions(CALLER, options, CHECKS, [...MIDDLEWARE_SETTINGS, 'static']);
  const root = options.root instanceof URL ? fileURLToPath(options.root) : options.root;
  const needsRoot = Object.keys(options).find((name) => name === 'prefix' || name in STATIC_CHECKS);
  if (!root && needsRoot)
    throw new TypeError(`${CALLER}: ${needsRoot}: this option is for files, and needs root`);
  const implied = merge(compressionSettings(options), root ? staticSettings(root, options) : {});
  const middleware = createMiddlewareEngine(
    CALLER,
    { implied, settings },
    { ...options, logger: options.logger ?? app.log },
  );

  const responses = new FastifyResponses(middleware, options.filter);
  responses.addHooksTo(app);
  if (root) addFileRoutes(app, options, new StaticFiles(middleware, options), responses);
  app.addHook('onClose', () => middleware.close());
}

/** Compresses every response, and serves the files in `root`. A route opts out with `config: { compress: false }`. */
export const fastifyPlugin: FastifyPluginAsync<BellowsOptions> = Object.assign(plugin, {
  // The marks that `fastify-plugin` sets: the hooks then apply to the whole application.
  [Symbol.for('skip-override')]: true,
  [Symbol.for('fastify.display-name')]: 'bellows',
});

/** Real routes, so that the application's hooks, such as its authentication, run before a file is sent. */
function addFileRoutes(
  app: FastifyInstance,
  { prefix = '/', filter }: BellowsOptions,
  files: StaticFiles,
  responses: FastifyResponses,
): void {
  const handler = async (request: FastifyRequest, reply: FastifyReply): Promise<unknown> => {
    const mayCompress = (type: string): boolean => {
      const isPreset = reply.hasHeader('content-type');
      const accepts = Boolean(filter?.(request, isPreset ? reply : reply.type(type)));
      if (!isPreset) reply.removeHeader('content-type');
      return accepts;
    };
    let served: MaybePromise<[Request, Reply]>;
    try {
      served = files.serve({
        incoming: request.raw,
        response: reply.raw,
        url: pathBelowPrefix(request),
        originalUrl: request.originalUrl,
        status: reply.statusCode,
        presetHeaders: () => headersFrom(reply.getHeaders()),
        mayCompress: filter && mayCompress,
      });
    } catch (error) {
      if (!(error instanceof HttpError) || error.status !== 404) throw hostError(error);
      reply.callNotFound();
      return reply;
    }
    const [own, file] = await served;
    const body = writeFileHead(headersOf(reply), own, file);
    responses.markFile(request, own, file, body);
    return (file.status === 200 ? reply : reply.code(file.status)).send(body);
  };
  const mount = prefix.replace(/\/$/, '');
  // `hide` keeps the routes out of generated API docs.
  const route = { method: ['GET', 'HEAD'], schema: { hide: true } as object, handler };
  app.route({ ...route, url: `${mount}/*` });
  if (mount !== '') app.route({ ...route, url: mount });
}

function pathBelowPrefix({ params, url }: FastifyRequest): string {
  const path = `/${escapePath((params as { '*'?: string })['*'] ?? '')}`;
  // With `ignoreTrailingSlash`, the router has taken it off.
  return /^[^?]*\/(\?|$)/.test(url) && !path.endsWith('/') ? `${path}/` : path;
}
