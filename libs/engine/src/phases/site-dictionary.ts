// `dictionary.site`: pages are compressed against a dictionary that is built from the site's own (RFC 9842).
import { rulesOutCodings } from '@bellows/codec';
import {
  availableDictionary,
  dictionaryAt,
  dictionaryReply,
  isDelta,
  isKnownIn,
  isPageType,
  lifetimeIn,
  linkTo,
  mayRead,
  SITE_OFFER,
  usesSiteDictionary,
  type ScopeState,
  type SiteDictionaries,
} from '@bellows/dictionary';
import {
  addVary,
  andThen,
  hasToken,
  hostnameOf,
  HttpError,
  isRead,
  isShareable,
  type MaybePromise,
  type Reply,
} from '@bellows/http';
import type { RequestContext } from '../context.ts';
import type { RequestPhase, ResponsePhase } from '../pipeline.ts';

/** Serves a site dictionary. No rewrite, route or access rule applies, since it holds only what anyone may read. */
export const dictionaryDownload: RequestPhase = ({ dictionaries }) =>
  dictionaries &&
  ((context) => {
    const hash = dictionaryAt(context.target.path);
    return hash === undefined ? undefined : download(context, dictionaries, hash);
  });

async function download(
  context: RequestContext,
  dictionaries: SiteDictionaries,
  hash: string,
): Promise<Reply> {
  const { request, site } = context;
  if (!isRead(request)) throw new HttpError(405, undefined, { allow: 'GET, HEAD' });
  const hosts = [
    ...(site.hasFiles ? [undefined] : []),
    ...(site.hasApplication ? [hostnameOf(request)] : []),
  ];
  const state = await dictionaries.stateWith(hash, hosts);
  const bytes = state && (await dictionaries.bytesOf(state, hash));
  if (!state || !bytes) throw new HttpError(404);
  context.dictionaryLifetime =
    lifetimeIn(state, hash, site.clock.now()) ?? site.config.dictionary.siteLifetime;
  return dictionaryReply(request, { hash, bytes }, site.config, site.services);
}

/** Announces the dictionary on pages, and sends a stored delta to a client that holds it. */
export const siteDictionary: ResponsePhase = ({ dictionaries }) =>
  dictionaries &&
  ((context, reply) => {
    const { request, dictionaryLifetime } = context;
    if (dictionaryLifetime !== undefined) return offer(reply, dictionaryLifetime);
    if (!usesSiteDictionary(context.location.config) || !isCompressiblePage(context, reply)) return undefined;
    addVary(reply.headers, 'Available-Dictionary');
    if ((reply.status !== 200 && reply.status !== 304) || rulesOutCodings(reply.outcome)) return undefined;
    const host = reply.source === 'upstream' ? hostnameOf(request) : undefined;
    return andThen(dictionaries.stateOf(host, request.recorder), (state) => {
      const held = availableDictionary(request.headers);
      if (state.current !== undefined && held !== state.current) announce(context, reply, state.current);
      return held !== undefined && isKnownIn(state, held)
        ? sendStored(context, reply, state, held)
        : undefined;
    });
  });

/** Header rules cannot change these. A browser that kept a dictionary past its lifetime would get no use of it. */
function offer({ status, headers }: Reply, lifetime: number): undefined {
  if (status >= 400) return;
  headers['cache-control'] = `public, max-age=${Math.ceil(lifetime / 1000)}, immutable`;
  headers['use-as-dictionary'] = SITE_OFFER;
  delete headers.expires;
}

function isCompressiblePage(
  { request, location }: RequestContext,
  { headers, type, source, status }: Reply,
): boolean {
  if (source === 'none' || !hasToken(headers.vary, 'accept-encoding')) return false;
  if (source === 'upstream' && (!location.encoder.isOn || request.noCompression !== undefined)) return false;
  const known = headers['content-type'] ?? type;
  // An upstream's 304 need not name a type.
  return known === undefined ? status === 304 : isPageType(known);
}

function announce(
  { isProtected }: RequestContext,
  { headers, status, source, type }: Reply,
  hash: string,
): void {
  const { link } = headers;
  if (isProtected || link?.includes('compression-dictionary')) return;
  // An upstream's 304 may be for anything, and this field would replace the upstream's own in the browser's copy.
  if (status === 304 && source === 'upstream' && type === undefined) return;
  headers.link = link === undefined ? linkTo(hash) : `${link}, ${linkTo(hash)}`;
}

/** An application's page has a stored delta once it has repeated. Until then the `compress` phase makes one. */
function sendStored(
  { request, location, site }: RequestContext,
  reply: Reply,
  state: ScopeState,
  dictionary: string,
): MaybePromise<Reply> | undefined {
  const { headers, hash, origin, source, outcome } = reply;
  if (reply.status !== 200 || hash === undefined || !origin || isDelta(headers)) return undefined;
  if (source === 'upstream' && outcome !== 'hit') return undefined;
  const size = reply.sourceBytes ?? Number(headers['content-length']);
  if (
    size > location.config.dictionary.maxSize ||
    !mayRead(request.headers, headers) ||
    !isShareable(request, reply)
  )
    return undefined;
  const pair = { group: state.group, hash, origin, dictionary };
  const selected = location.deltas?.selector.select(request, reply, pair, () => true);
  if (source === 'file' || !(selected instanceof Promise)) return selected;
  // The delta may not have been built yet.
  return selected.then(async () => {
    const bytes = isDelta(headers) ? undefined : await site.dictionaries?.bytesOf(state, dictionary);
    return bytes ? location.encoder.encodeAgain(request, reply, bytes) : reply;
  });
}
