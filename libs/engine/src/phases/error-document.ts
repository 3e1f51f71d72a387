import { STATUS_CODES } from 'node:http';
import type { Rule } from '@bellows/config';
import {
  asBytes,
  dropBody,
  escapeBytes,
  internalRequest,
  parseTarget,
  statusReply,
  type Reply,
} from '@bellows/http';
import { compileInterpolation, type Reader } from '@bellows/rules';
import { escapeHtml } from '@bellows/static';
import { conditionsOf } from '../conditions.ts';
import { createContext, type RequestContext } from '../context.ts';
import type { Pipeline, ResponsePhase } from '../pipeline.ts';
import { notFoundPageOf } from '../routing/clean-urls.ts';
import { route } from './route.ts';

/** The headers that are taken from the error page. All others come from the error. */
const PAGE_HEADERS = ['content-type', 'content-length', 'content-encoding', 'vary'];
const NOT_FOR_SUBREQUEST = /^(if-|range$|content-|expect$|upgrade$|transfer-encoding$)/;

/** Whether Bellows made this error or redirect itself. */
export const isOwnError = ({ source, status }: Reply): boolean => source === 'none' && status >= 300;

/** Replaces one of Bellows' own errors with the configured document. */
export const errorDocument: ResponsePhase = (site, pipeline) => {
  if (!site.uses(hasErrorDocuments)) return undefined;
  return (context, error) => {
    if (!isOwnError(error)) return undefined;
    const document =
      context.location.config.errorDocuments[error.status] ??
      (error.status === 404 ? notFoundPageOf(context) : undefined);
    if (document === undefined || document === 'default') return undefined;
    const [kind, bytes] = readDocument(document, context, error);
    const url = escapeBytes(bytes);
    context.request.trace?.(
      'error',
      `The page for ${error.status} is ${kind === 'text' ? 'a text in errorDocuments' : url}.`,
    );
    if (kind === 'path') return localDocument(context, error, url, pipeline);
    // A 401 or a 407 is never redirected: the browser would not prompt for a login.
    if (kind === 'url')
      return [401, 407].includes(error.status) ? undefined : statusReply(302, { location: url });
    const body = Buffer.from(bytes, 'latin1');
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

const hasErrorDocuments = ({ errorDocuments = {}, static: files }: Rule): boolean =>
  Object.keys(errorDocuments).length > 0 || files?.cleanUrls === true;

const kindOf = (text: string): 'path' | 'url' | 'text' =>
  /^\/\S*$/.test(text) ? 'path' : /^(https?|%\{REQUEST_SCHEME\}):\/\/\S+$/i.test(text) ? 'url' : 'text';

const interpolations = new WeakMap<object, Reader>();

/** The document's kind depends only on what the settings say, and a request's text stays text in a page. */
function readDocument(
  document: string | { expr: string },
  context: RequestContext,
  reply: Reply,
): [kind: string, bytes: string] {
  if (typeof document === 'string') return [kindOf(document), asBytes(document)];
  const kind = kindOf(document.expr);
  if (!interpolations.has(document))
    interpolations.set(
      document,
      compileInterpolation(document.expr, kind === 'text' ? escapeHtml : undefined),
    );
  return [kind, interpolations.get(document)?.({ ...conditionsOf(context), reply }) ?? ''];
}

async function localDocument(
  context: RequestContext,
  error: Reply,
  path: string,
  pipeline: Pipeline,
): Promise<Reply> {
  const [pageContext, page] = await fetchPage(context, error, path, pipeline).catch(() => []);
  // A script writes its own headers, and may give another status.
  if (page && pageContext?.script && !isOwnError(page)) {
    context.errorPage = pageContext;
    const kept = Object.entries(error.headers).filter(([name]) => !PAGE_HEADERS.includes(name));
    const status = page.status === 200 ? error.status : page.status;
    return {
      ...page,
      status,
      headers: { ...Object.fromEntries(kept), ...page.headers },
      received: page.received && { ...page.received, status, reason: STATUS_CODES[status] ?? '' },
      hasRepeatedFields: true,
    };
  }
  if (page?.status !== 200) {
    if (page) dropBody(page);
    context.request.trace?.(
      'error',
      `That page gets ${page?.status ?? 500} itself, so the built-in one is sent.`,
    );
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
  failed: RequestContext,
  { status }: Reply,
  path: string,
  pipeline: Pipeline,
): Promise<[RequestContext, Reply]> {
  const { request, site, rewriting, lookUp, previous } = failed;
  const { variables, resolution, query } = conditionsOf(failed);
  const headers = Object.entries(request.sentHeaders ?? request.headers).filter(
    ([name]) => !NOT_FOR_SUBREQUEST.test(name),
  );
  const subrequest = internalRequest({
    target: path,
    originalTarget: request.originalTarget ?? request.target,
    httpVersion: request.httpVersion,
    headers: Object.fromEntries(headers),
    receivedAt: request.receivedAt,
    connection: request.connection,
    onDisconnect: (listener) => request.onDisconnect(listener),
  });
  const context = Object.assign(createContext(site, subrequest, parseTarget(path)), { rewriting, lookUp });
  context.previous = { uri: resolution.uri, query, count: previous?.count ?? 0 };
  context.inherited = variables.copy('REDIRECT_');
  context.inherited.assign('REDIRECT_STATUS', String(status));
  context.inherited.assign('REDIRECT_REQUEST_METHOD', request.method);
  return [context, await pipeline.subrequest(context, site.config.rewriting.subrequests ? undefined : route)];
}
