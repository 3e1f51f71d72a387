import { dropBody, statusReply, type Reply } from '@bellows/http/reply';
import { ownRequest } from '@bellows/http/request';
import { escapeBytes, parseTarget } from '@bellows/http/target';
import { asBytes } from '@bellows/http/header-text';
import { log } from '@bellows/telemetry/log';
import type { Answer, Visit } from './visit.ts';

const OF_THE_PAGE = ['content-type', 'content-length', 'content-encoding', 'vary'];
const NOT_FOR_THE_PAGE = /^(if-|range$|content-|expect$|upgrade$|transfer-encoding$)/;

/** Puts the configured document in the place of one of Bellows' own errors. `respond` fetches a local one. */
export function errorDocument(visit: Visit, error: Reply, respond: (visit: Visit) => Answer): Answer {
  const document = visit.scope.config.errorDocuments[error.status] ?? 'default';
  if (document === 'default') return error;
  if (/^\/\S*$/.test(document)) return localDocument(visit, error, escapeBytes(asBytes(document)), respond);
  // A browser that is sent elsewhere never learns that it should log in.
  if (/^https?:\/\/\S+$/i.test(document))
    return error.status === 401 ? error : statusReply(302, { location: escapeBytes(asBytes(document)) });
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
}

async function localDocument(
  visit: Visit,
  error: Reply,
  path: string,
  respond: (visit: Visit) => Answer,
): Promise<Reply> {
  const { request, site } = visit;
  const target = parseTarget(path);
  const inner = ownRequest({
    target: path,
    httpVersion: request.httpVersion,
    headers: Object.fromEntries(
      Object.entries(request.sentHeaders ?? request.headers).filter(([name]) => !NOT_FOR_THE_PAGE.test(name)),
    ),
    receivedAt: request.receivedAt,
    connection: request.connection,
    onLeave: (listener) => request.onLeave(listener),
  });
  let pageVisit: Visit | undefined;
  const page =
    'problem' in target
      ? undefined
      : await Promise.resolve()
          .then(() => respond((pageVisit = site.visit(inner, target))))
          .catch(() => undefined);
  if (page?.status !== 200) {
    if (page) dropBody(page);
    log.once(
      'error-document',
      `The error document ${path} cannot be served (${page?.status ?? 500}), so the plain one is`,
    );
    return error;
  }
  visit.errorPage = pageVisit;
  const kept = Object.entries(error.headers).filter(([name]) => !OF_THE_PAGE.includes(name));
  const taken = Object.entries(page.headers).filter(([name]) => OF_THE_PAGE.includes(name));
  return {
    ...page,
    status: error.status,
    headers: Object.fromEntries([...kept, ...taken]),
    repeats: error.repeats,
    received: undefined,
    origin: undefined,
  };
}
