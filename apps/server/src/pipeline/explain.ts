import { lineageKey, variantKey } from '@bellows/cache/key';
import { bestLevel, enabledCodings } from '@bellows/codec/codings';
import { DELTA_CODINGS, deltaRecipes } from '@bellows/codec/delta';
import { negotiate } from '@bellows/codec/negotiate';
import { familyOf } from '@bellows/dictionary/family';
import { versionsIn } from '@bellows/dictionary/lineage';
import { dropBody } from '@bellows/http/reply';
import { ownRequest } from '@bellows/http/request';
import { OUTCOMES } from '@bellows/telemetry/outcomes';
import type { Parts } from './parts.ts';
import type { Pipeline } from './pipeline.ts';
import type { Visit } from './visit.ts';

export interface Question {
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
  variables: Record<string, string>;
  /** `welcome` is in groups of equal welcome, best first. */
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
}

/** Sends one GET through the real pipeline, so that the explanation cannot differ from the behaviour. */
export async function explain(
  question: Question,
  pipeline: Pipeline,
  { tiers }: Parts,
  localPort: number,
): Promise<Explanation> {
  const url = new URL(question.url);
  const request = ownRequest({
    target: url.pathname + url.search,
    headers: { host: url.host, ...question.headers },
    connection: {
      remoteAddress: '127.0.0.1',
      localAddress: '127.0.0.1',
      localPort,
      encrypted: url.protocol === 'https:',
    },
  });
  let visit: Visit | undefined;
  const reply = await pipeline(request, (seen) => (visit = seen));
  dropBody(reply);
  const { headers, hash, outcome, status } = reply;
  const config = visit?.scope.config;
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
  if (config && hash !== undefined && offer !== undefined) {
    const key = lineageKey(familyOf(config, decodeURIComponent(url.pathname)).id);
    const versions = versionsIn(await tiers.get(key, {}));
    // This entry changes, so no copy may stay.
    tiers.memory.delete(key);
    for (const against of versions.filter((version) => version !== hash)) {
      for (const { coding, level } of deltaRecipes(config))
        cache.push({
          coding: DELTA_CODINGS[coding],
          level,
          against,
          ...(await tiers.locate(variantKey(hash, coding, level, against))),
        });
    }
  }
  return {
    offer,
    url: url.href,
    site: config?.site.trim() || undefined,
    variables: Object.fromEntries(visit?.facts?.variables ?? []),
    origin:
      visit?.route?.urlFor(visit.target) ??
      (visit?.found && 'path' in visit.found ? `${visit.mapped?.root}${visit.found.path}` : undefined),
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
