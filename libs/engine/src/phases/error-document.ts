import {
  asBytes,
  dropBody,
  escapeBytes,
  internalRequest,
  parseTarget,
  statusReply,
  type Reply,
} from '@bellows/http';
import { createContext, type RequestContext } from '../context.ts';
import type { Pipeline, ResponsePhase } from '../pipeline.ts';

/** The headers that are taken from the error page. All others come from the error. */
const PAGE_HEADERS = ['content-type', 'content-length', 'content-encoding', 'vary'];
const NOT_FOR_SUBREQUEST = /^(if-|range$|content-|expect$|upgrade$|transfer-encoding$)/;

/** Whether Bellows made this error or redirect itself. */
export const isOwnError = ({ source, status }: Reply): boolean => source === 'none' && status >= 300;

/** Replaces one of Bellows' own errors with the configured document. */
export const errorDocument: ResponsePhase = (site, pipeline) => {
  if (!site.uses(({ errorDocuments = {} }) => Object.keys(errorDocuments).length > 0)) return undefined;
  return (context, error) => {
    const document = isOwnError(error) ? context.location.config.errorDocuments[error.status] : undefined;
    if (document === undefined || document === 'default') return undefined;
    const url = escapeBytes(asBytes(document));
    if (/^\/\S*$/.test(document)) return localDocument(context, error, url, pipeline);
    // A 401 is never redirected: the browser would not prompt for a login.
    if (/^https?:\/\/\S+$/i.test(document))
      return error.status === 401 ? undefined : statusReply(302, { location: url });
    const body = Buffer.from(document);
    return {
      ...error,
      body,
      headers: {
        ...error.headers,
        'content-type': 'text/html; charset=utf-8',
        'content-length': String(body.length),
      },
    };
  };
};

async function localDocument(
  context: RequestContext,
  error: Reply,
  path: string,
  pipeline: Pipeline,
): Promise<Reply> {
  const [pageContext, page] = await fetchPage(context, path, pipeline).catch(() => []);
  if (page?.status !== 200) {
    if (page) dropBody(page);
    context.site.services.telemetry.log.warnThrottled(
      'error-document',
      `The error document ${path} cannot be served (${page?.status ?? 500}), so the built-in page is sent`,
    );
    return error;
  }
  context.errorPage = pageContext;
  const kept = Object.entries(error.headers).filter(([name]) => !PAGE_HEADERS.includes(name));
  const taken = Object.entries(page.headers).filter(([name]) => PAGE_HEADERS.includes(name));
  return {
    ...page,
    status: error.status,
    headers: Object.fromEntries([...kept, ...taken]),
    hasRepeatedFields: error.hasRepeatedFields,
    received: undefined,
    origin: undefined,
  };
}

/** Fetches the page with a subrequest: the rules for its path decide who may read it, and whether it is private. */
async function fetchPage(
  { request, site }: RequestContext,
  path: string,
  pipeline: Pipeline,
): Promise<[RequestContext, Reply]> {
  const headers = Object.entries(request.sentHeaders ?? request.headers).filter(
    ([name]) => !NOT_FOR_SUBREQUEST.test(name),
  );
  const subrequest = internalRequest({
    target: path,
    httpVersion: request.httpVersion,
    headers: Object.fromEntries(headers),
    receivedAt: request.receivedAt,
    connection: request.connection,
    onDisconnect: (listener) => request.onDisconnect(listener),
  });
  const context = createContext(site, subrequest, parseTarget(path));
  return [context, await pipeline.subrequest(context)];
}
