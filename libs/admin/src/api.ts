import { UserError, type UpstreamState } from '@bellows/config';
import type { ExplainQuery, Explanation } from '@bellows/engine';
import { HttpError, type Request } from '@bellows/http';
import { purgeRoute, type PurgeControls } from './purge.ts';
import { readBody } from './read-body.ts';
import { VERSION, type StatsCollector } from './stats-collector.ts';
import { listUpstreams, setUpstreamState, type UpstreamControls } from './upstreams.ts';

export interface Reloaded {
  /** The settings file, if the server has one. */
  file: string | undefined;
  warnings: string[];
}

/** What the admin port can do in its process. `bellows worker` provides only `isReady`. */
export interface Controls extends Partial<PurgeControls> {
  isReady(): boolean;
  ports?: () => number[];
  warm?: () => Promise<number>;
  explain?: (query: ExplainQuery) => Promise<Explanation>;
  reload?: () => Promise<Reloaded>;
  upstreams?: UpstreamControls;
}

export type Api = Record<string, { method: 'GET' | 'POST'; run: (request: Request) => unknown } | undefined>;

async function readQuery(request: Request): Promise<ExplainQuery> {
  const text = await readBody(request);
  try {
    const query = JSON.parse(text) as Partial<ExplainQuery>;
    const fields = Object.entries(query.headers ?? {}).map(
      ([name, value]) => [name.toLowerCase(), String(value)] as const,
    );
    return { url: new URL(query.url ?? '').href, headers: Object.fromEntries(fields) };
  } catch {
    throw new HttpError(400, 'expected JSON such as {"url": "http://localhost/a.js", "headers": {}}');
  }
}

export function createApi(
  stats: StatsCollector,
  { ports, warm, purge, purgeResponses, explain, reload, upstreams }: Controls,
): Api {
  const setting = (state: UpstreamState): Api[string] =>
    upstreams && {
      method: 'POST',
      run: async (request) => ({ upstreams: await setUpstreamState(request, state, upstreams) }),
    };
  return {
    '/api/version': { method: 'GET', run: () => ({ name: 'bellows', ...VERSION, ports: ports?.() ?? [] }) },
    '/api/stats': { method: 'GET', run: () => stats.statistics() },
    '/api/reset': { method: 'POST', run: () => stats.reset().then(() => ({ reset: true })) },
    '/api/warm': warm && { method: 'POST', run: async () => ({ files: await warm() }) },
    '/api/purge': purge &&
      purgeResponses && { method: 'POST', run: (request) => purgeRoute(request, { purge, purgeResponses }) },
    '/api/reload': reload && {
      method: 'POST',
      run: () =>
        reload().catch((error: unknown) => {
          throw error instanceof UserError ? new HttpError(422, error.message) : error;
        }),
    },
    '/api/upstreams': upstreams && {
      method: 'GET',
      run: async () => ({ upstreams: await listUpstreams(upstreams) }),
    },
    '/api/upstreams/drain': setting('draining'),
    '/api/upstreams/disable': setting('disabled'),
    '/api/upstreams/restore': setting('active'),
    '/api/explain': explain && {
      method: 'POST',
      run: async (request) => explain(await readQuery(request)),
    },
  };
}
