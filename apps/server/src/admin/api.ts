import { buffer } from 'node:stream/consumers';
import { Refusal } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Explanation, Question } from '../pipeline/explain.ts';
import { VERSION, type Observer } from './observer.ts';

const MAX_BODY = 64 * 1024;

/** A worker has only the first. */
export interface Controls {
  isReady(): boolean;
  ports?: () => number[];
  warm?: () => Promise<number>;
  purge?: () => Promise<number>;
  explain?: (question: Question) => Promise<Explanation>;
}

export type Api = Record<string, { method: 'GET' | 'POST'; run: (request: Request) => unknown } | undefined>;

async function readQuestion({ body, headers }: Request): Promise<Question> {
  if (!body || !(Number(headers['content-length']) <= MAX_BODY))
    throw new Refusal(413, 'send a body with a length, of at most 64 KiB');
  try {
    const question = JSON.parse(
      String(Buffer.isBuffer(body) ? body : await buffer(body)),
    ) as Partial<Question>;
    const fields = Object.entries(question.headers ?? {}).map(
      ([name, value]) => [name.toLowerCase(), String(value)] as const,
    );
    return { url: new URL(question.url ?? '').href, headers: Object.fromEntries(fields) };
  } catch {
    throw new Refusal(400, 'expected JSON such as {"url": "http://localhost/a.js", "headers": {}}');
  }
}

export function createApi(observer: Observer, { ports, warm, purge, explain }: Controls): Api {
  return {
    '/api/version': { method: 'GET', run: () => ({ name: 'bellows', ...VERSION, ports: ports?.() ?? [] }) },
    '/api/stats': { method: 'GET', run: () => observer.statistics() },
    '/api/reset': { method: 'POST', run: () => observer.reset().then(() => ({ reset: true })) },
    '/api/warm': warm && { method: 'POST', run: async () => ({ files: await warm() }) },
    '/api/purge': purge && { method: 'POST', run: async () => ({ removed: await purge() }) },
    '/api/explain': explain && {
      method: 'POST',
      run: async (request) => explain(await readQuestion(request)),
    },
  };
}
