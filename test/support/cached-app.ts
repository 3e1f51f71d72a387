// An application for the response cache's tests. Each URL counts its own requests, and says the count in its body.
import { text } from './data.ts';
import { upstream } from './upstream.ts';

export const FRESH = { 'cache-control': 'max-age=600' };

/** `respond(request)` may return `status`, `headers` and `body`, or a promise of them. */
export async function cachedApp(respond = () => ({ headers: FRESH })) {
  const counts = new Map();
  const app = await upstream(async (request, response) => {
    const count = (counts.get(request.url) ?? 0) + 1;
    counts.set(request.url, count);
    const { status = 200, headers, body } = (await app.respond(request, response)) ?? { status: null };
    if (status === null) return;
    response.writeHead(status, { 'content-type': 'text/html', ...headers });
    response.end(status === 304 ? undefined : (body ?? `${count} ${request.url} ${text(2000)}`));
  });
  return Object.assign(app, { respond, count: (url) => counts.get(url) ?? 0 });
}

/** Which of its URL's responses this is. */
export const editionOf = (response) => parseInt(response.text ?? response.body);

export const cacheStatusOf = ({ headers }) =>
  headers['cache-status'].replace('Bellows; ', '').replace(/; ttl=-?\d+/, '');
