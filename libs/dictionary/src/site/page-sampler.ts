import { TokenBucket, type CacheServices } from '@bellows/cache';
import { excerptOf, SAMPLE } from '@bellows/codec';
import { hostnameOf, isShareable, tapBody, type Reply, type Request } from '@bellows/http';
import { LRUCache } from 'lru-cache';

const RATE = { burst: SAMPLE.maxPages, perSecond: 2 };
/** A path is sampled again after this long, so that a new design is noticed. */
const INTERVAL = 10_000;
const MAX_PAGE = 2 * 1024 * 1024;
const MAX_PATH = 500;

/** Sends some of an application's shareable pages to the background, which builds the dictionary from them. */
export class PageSampler {
  readonly #site: string;
  readonly #services: CacheServices;
  readonly #rate = new TokenBucket(RATE);
  readonly #sampledAt = new LRUCache<string, number>({ maxSize: 1000, sizeCalculation: () => 1 });

  constructor(site: string, services: CacheServices) {
    this.#site = site;
    this.#services = services;
  }

  /** `reply` is a page that may be compressed, and is not yet. */
  sample(request: Request, path: string, reply: Reply): void {
    const { background, clock } = this.#services;
    if (this.#rate.isEmpty || request.method !== 'GET' || reply.status !== 200 || path.length > MAX_PATH)
      return;
    const host = hostnameOf(request);
    const now = clock.monotonic();
    if (now - (this.#sampledAt.get(host + path) ?? -Infinity) < INTERVAL || !isShareable(request, reply))
      return;
    this.#rate.take();
    this.#sampledAt.set(host + path, now);
    tapBody(reply, MAX_PAGE, (page) =>
      background.enqueuePage({ site: this.#site, host, sample: { path, excerpt: excerptOf(page) } }),
    );
  }
}
