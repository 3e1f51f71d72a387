import { buffer } from 'node:stream/consumers';
import type { ExplainQuery, Explanation } from '@bellows/engine';
import { HttpError, type Request } from '@bellows/http';
import { VERSION, type StatsCollector } from './stats-collector.ts';

const MAX_BODY = 64 * 1024;

/** What the admin port can do in its process. `bellows worker` provides only `isReady`. */
export interface Controls {
  isReady(): boolean;
  ports?: () => number[];
  warm?: () => Promise<number>;
  purge?: () => Promise<number>;
  explain?: (query: ExplainQuery) => Promise<Explanation>;
}

export type Api = Record<string, { method: 'GET' | 'POST'; run: (request: Request) => unknown } | undefined>;

async function readQuery({ body, headers }: Request): Promise<ExplainQuery> {
  if (!body || !(Number(headers['content-length']) <= MAX_BODY))
    throw new HttpError(413, 'send a body with a length, of at most 64 KiB');
  try {
    const query = JSON.parse(
      String(Buffer.isBuffer(body) ? body : await buffer(body)),
    ) as Partial<ExplainQuery>;
    const fields = Object.entries(query.headers ?? {}).map(
      ([name, value]) => [name.toLowerCase(), String(value)] as const,
    );
    return { url: new URL(query.url ?? '').href, headers: Object.fromEntries(fields) };
  } catch {
    throw new HttpError(400, 'expected JSON such as {"url": "http://localhost/a.js", "headers": {}}');
  }
}

export function createApi(stats: StatsCollector, { ports, warm, purge, explain }: Controls): Api {
  return {
    '/api/version': { method: 'GET', run: () => ({ name: 'bellows', ...VERSION, ports: ports?.() ?? [] }) },
    '/api/stats': { method: 'GET', run: () => stats.statistics() },
    '/api/reset': { method: 'POST', run: () => stats.reset().then(() => ({ reset: true })) },
    '/api/warm': warm && { method: 'POST', run: async () => ({ files: await warm() }) },
    '/api/purge': purge && { method: 'POST', run: async () => ({ removed: await purge() }) },
    '/api/explain': explain && {
      method: 'POST',
      run: async (request) => explain(await readQuery(request)),
    },
  };
}
