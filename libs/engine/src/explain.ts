import { historyKey, variantKey } from '@bellows/cache';
import { bestLevel, DELTA_CODINGS, deltaPresets, enabledCodings, negotiate } from '@bellows/codec';
import { announcedIn, dictionaryGroupOf, versionsIn } from '@bellows/dictionary';
import { asText, dropBody, internalRequest, type CacheStatus } from '@bellows/http';
import { RewriteState } from '@bellows/rewrite';
import { CACHE_RESULTS, NOT_STORED, OUTCOMES } from '@bellows/telemetry';
import type { RequestContext } from './context.ts';
import type { Engine } from './engine.ts';
import type { WorkerServices } from './services.ts';

export interface ExplainQuery {
  url: string;
  headers: Record<string, string>;
}

export interface Explanation {
  url: string;
  /** The file or the upstream. */
  origin: string | undefined;
  site: string | undefined;
  /** In the order that they were merged. */
  rules: string[];
  /** The rewrites that were applied, in order, each with its result. */
  rewrites?: string[];
  variables: Record<string, string>;
  /** `welcome` lists the codings in groups of equal q-value, highest first. */
  negotiation: { accepted: string; welcome: string[][] };
  status: number;
  type: string | undefined;
  coding: string;
  outcome: string;
  meaning: string;
  sourceBytes: number | undefined;
  bytes: number | undefined;
  /** Each size is 0 where compression gains nothing. */
  cache: { coding: string; level: number; bytes: number | undefined; tiers: string[]; against?: string }[];
  /** The `Use-As-Dictionary` header, if the response is offered. */
  offer: string | undefined;
  /** The hash of the site dictionary that the response announces. */
  siteDictionary?: string | undefined;
  /** Set where `proxy.cache` is on. `why` explains `notStored`. */
  responseCache?: (CacheStatus & { meaning: string; why: string | undefined }) | undefined;
}

/** Sends one GET through the real engine, so that the explanation cannot differ from the behaviour. */
export async function explainRequest(
  query: ExplainQuery,
  engine: Engine,
  { tiers }: WorkerServices,
  localPort: number,
): Promise<Explanation> {
  const url = new URL(query.url);
  const request = internalRequest({
    target: url.pathname + url.search,
    headers: { host: url.host, ...query.headers },
    connection: {
      remoteAddress: '127.0.0.1',
      localAddress: '127.0.0.1',
      localPort,
      encrypted: url.protocol === 'https:',
    },
  });
  const rewriting = Object.assign(new RewriteState(), { trace: [] });
  let context: RequestContext | undefined;
  const reply = await engine.handle(request, (seen) => (context = Object.assign(seen, { rewriting })));
  dropBody(reply);
  const { headers, hash, outcome, status } = reply;
  const config = context?.location.config;
  const codings = config ? enabledCodings(config.compression) : [];
  const bytes = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  const sourceBytes = outcome === 'streamed' ? undefined : (reply.sourceBytes ?? bytes);
  const accepted = request.headers['accept-encoding'] ?? '';

  const cache: Explanation['cache'] = [];
  for (const coding of config && hash !== undefined ? codings : []) {
    const level = config ? bestLevel(config.compression, coding, sourceBytes ?? 0) : 0;
    cache.push({ coding, level, ...(await tiers.locate(variantKey(hash ?? '', coding, level))) });
  }
  const offer = headers['use-as-dictionary'];
  const siteDictionary = announcedIn(headers.link);
  const dictionaries = siteDictionary === undefined ? [] : [siteDictionary];
  if (config && hash !== undefined && offer !== undefined) {
    const key = historyKey(dictionaryGroupOf(config, decodeURIComponent(url.pathname)).id);
    const versions = versionsIn(await tiers.get(key, {}));
    // The version history is mutable, so it must not stay in the memory tier.
    tiers.memory.delete(key);
    dictionaries.push(...versions.filter((version) => version !== hash));
  }
  if (config && hash !== undefined) {
    for (const against of dictionaries) {
      for (const { coding, level } of deltaPresets(config))
        cache.push({
          coding: DELTA_CODINGS[coding],
          level,
          against,
          ...(await tiers.locate(variantKey(hash, coding, level, against))),
        });
    }
  }
  const stored = reply.cacheStatus;
  return {
    offer,
    siteDictionary,
    responseCache: stored && {
      ...stored,
      meaning: CACHE_RESULTS[stored.result],
      why: stored.notStored && NOT_STORED[stored.notStored],
    },
    url: url.href,
    site: config?.site.trim() || undefined,
    rewrites: rewriting.trace,
    variables: Object.fromEntries(
      [...(context?.conditions?.variables ?? [])].map(([name, value]) => [name, asText(value)]),
    ),
    origin:
      (context?.isRetained ? 'the cache, where `retain` has kept it' : undefined) ??
      context?.script?.filename ??
      context?.route?.urlFor(context.destination?.target ?? context.target) ??
      (context?.found?.kind === 'file' ? `${context.mapped?.root}${context.found.path}` : undefined),
    rules: config?.rules.map(({ name = '' }) => name) ?? [],
    negotiation: { accepted, welcome: negotiate(accepted, codings).map((group) => [...group]) },
    status,
    type: headers['content-type'],
    coding: headers['content-encoding'] ?? 'identity',
    outcome,
    meaning: OUTCOMES[outcome],
    sourceBytes,
    bytes,
    cache,
  };
}
