// A 304 and a 206 must carry the `Vary` of their 200, and a 304 its `ETag` (RFC 9110 §15.3.7, §15.4.5). Neither shows
// whether Bellows compressed that 200, so each worker remembers this for recent URLs.
import { LRUCache } from 'lru-cache';
import { hasToken, type ReplyHeaders } from '../reply.ts';
import { urlOf, type Request } from '../request.ts';

/** In characters. */
const BUDGET = 2_000_000;
const ENTRY_OVERHEAD = 200;

interface Sent {
  /** The upstream's validator. */
  readonly version: string;
  readonly varies: boolean;
  /** The tag that was sent, by the client's `Accept-Encoding`. */
  readonly tags: Map<string, string>;
}
const MAX_TAGS = 8;

export function versionOf(headers: ReplyHeaders): string | undefined {
  return headers.etag ?? headers['last-modified'];
}

export class SentResponses {
  readonly #byUrl = new LRUCache<string, Sent>({
    maxSize: BUDGET,
    sizeCalculation: ({ version }, url) => url.length + MAX_TAGS * version.length + ENTRY_OVERHEAD,
  });

  /** `sent` are the headers of a 200 whose upstream's validator was `version`. */
  record(request: Request, version: string, sent: ReplyHeaders): void {
    const [url, accepted] = [urlOf(request), acceptedBy(request)];
    const varies = hasToken(sent.vary, 'accept-encoding');
    let known = this.#byUrl.get(url);
    if (known?.version !== version || known.varies !== varies)
      this.#byUrl.set(url, (known = { version, varies, tags: new Map() }));
    // A HEAD reports the coding of a first GET. A repeated body may have a better variant by now, so that ETag is
    // kept.
    if (sent.etag === undefined || (request.method === 'HEAD' && known.tags.has(accepted))) return;
    if (known.tags.size >= MAX_TAGS && !known.tags.has(accepted)) known.tags.clear();
    known.tags.set(accepted, sent.etag);
  }

  /** Returns what was sent for the version that these 304 or 206 headers identify. */
  get(request: Request, headers: ReplyHeaders): { varies: boolean; etag: string | undefined } | undefined {
    const known = this.#byUrl.get(urlOf(request));
    if (!known || known.version !== (versionOf(headers) ?? known.version)) return undefined;
    return { varies: known.varies, etag: known.tags.get(acceptedBy(request)) };
  }
}

/** Real `Accept-Encoding` values are short. All long ones share one key, to bound memory. */
function acceptedBy({ headers }: Request): string {
  const field = headers['accept-encoding'] ?? '';
  return field.length <= 64 ? field : '(long)';
}
