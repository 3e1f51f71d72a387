import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { enabledCodings, negotiate } from '@bellows/codec';
import { announcedIn } from '@bellows/dictionary';
import { asText, dropBody, internalRequest, type CacheStatus, type Reply } from '@bellows/http';
import { CACHE_RESULTS, NOT_STORED, OUTCOMES } from '@bellows/telemetry';
import type { RequestContext } from '../context.ts';
import type { Engine } from '../engine.ts';
import type { WorkerServices } from '../services.ts';
import { recordSteps, type Steps } from './steps.ts';
import { variantsOf, type StoredVariant } from './variants.ts';

/** How long a streamed body is read, to see whether it breaks off. */
const STREAM_TIME = 1000;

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
  /** An older server has none. */
  steps?: Steps;
  variables: Record<string, string>;
  /** `welcome` lists the codings in groups of equal q-value, highest first. */
  negotiation: { accepted: string; welcome: string[][] };
  status: number;
  location: string | undefined;
  type: string | undefined;
  coding: string;
  outcome: string;
  meaning: string;
  sourceBytes: number | undefined;
  bytes: number | undefined;
  cache: StoredVariant[];
  /** The `Use-As-Dictionary` header, if the response is offered. */
  offer: string | undefined;
  /** The hash of the site dictionary that the response announces. */
  siteDictionary?: string | undefined;
  /** Set where `proxy.cache` is on. `why` explains `notStored`. */
  responseCache?: (CacheStatus & { meaning: string; why: string | undefined }) | undefined;
}

async function discardBody(reply: Reply): Promise<void> {
  // The phases trace the cause of a failure.
  if (reply.body instanceof Readable)
    await finished(reply.body.resume(), { signal: AbortSignal.timeout(STREAM_TIME) }).catch(() => {});
  dropBody(reply);
}

function originOf({
  isRetained,
  script,
  route,
  destination,
  target,
  found,
  mapped,
}: RequestContext): string | undefined {
  if (isRetained) return 'the cache, where `retain` has kept it';
  return (
    script?.filename ??
    route?.urlFor(destination?.target ?? target) ??
    (found?.kind === 'file' ? `${mapped?.root}${found.path}` : undefined)
  );
}

/** Sends one GET through the real engine, so that the explanation cannot differ from the behaviour. */
export async function explainRequest(
  query: ExplainQuery,
  engine: Engine,
  { tiers }: WorkerServices,
  localPort: number,
): Promise<Explanation> {
  const url = new URL(query.url);
  const [steps, trace] = recordSteps();
  const request = internalRequest({
    target: url.pathname + url.search,
    headers: { host: url.host, ...query.headers },
    connection: {
      remoteAddress: '127.0.0.1',
      localAddress: '127.0.0.1',
      localPort,
      encrypted: url.protocol === 'https:',
    },
    trace,
  });
  let context: RequestContext | undefined;
  const reply = await engine.handle(request, (seen) => (context = seen));
  await discardBody(reply);
  const { headers, outcome, status, cacheStatus: stored } = reply;
  const config = context?.location.config;
  const codings = config ? enabledCodings(config.compression) : [];
  const bytes = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  const sourceBytes = outcome === 'streamed' ? undefined : (reply.sourceBytes ?? bytes);
  const accepted = request.headers['accept-encoding'] ?? '';
  if (context?.isForwarded && !stored) trace('responseCache', 'proxy.cache is off for this URL.');
  if (!context && Buffer.isBuffer(reply.body)) trace('error', String(reply.body).trim());
  return {
    offer: headers['use-as-dictionary'],
    siteDictionary: announcedIn(headers.link),
    responseCache: stored && {
      ...stored,
      meaning: CACHE_RESULTS[stored.result],
      why: stored.notStored && NOT_STORED[stored.notStored],
    },
    url: url.href,
    site: config?.site.trim() || undefined,
    steps,
    variables: Object.fromEntries(
      [...(context?.conditions?.variables ?? [])].map(([name, value]) => [name, asText(value)]),
    ),
    origin: context && originOf(context),
    rules: config?.rules.map(({ name = '' }) => name) ?? [],
    negotiation: { accepted, welcome: negotiate(accepted, codings).map((group) => [...group]) },
    status,
    location: headers.location,
    type: headers['content-type'],
    coding: headers['content-encoding'] ?? 'identity',
    outcome,
    meaning: OUTCOMES[outcome],
    sourceBytes,
    bytes,
    cache: config ? await variantsOf(reply, sourceBytes ?? 0, url, config, tiers) : [],
  };
}
