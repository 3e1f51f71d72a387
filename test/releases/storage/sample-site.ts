// The site behind a sample. Its dictionaries come from a folder, from a named site's folder, and from an application.
import { serve } from '../../support/bellows.ts';
import { accepting } from '../../support/client.ts';
import { decodeWith, holding } from '../../support/dictionaries.ts';
import { folder } from '../../support/folder.ts';
import { answering, upstream } from '../../support/upstream.ts';
import { runJson } from '../run-json.ts';
import { steadyWith } from '../settings.ts';
import { untilConnected } from './connected.ts';
import { decodeBytes } from './redis-snapshot.ts';

const HASHES = ['Cq4xT7bN', 'Bx83ka9Q', 'Zr5mW2hK', 'Dk7pL3vX'];
const editionsOf = (pattern, count) => HASHES.slice(0, count).map((hash) => pattern.replace('*', hash));

/** The paths of three files' editions, oldest first. */
export const APP = editionsOf('/assets/app-*.js', 4);
export const THEME = editionsOf('/assets/theme-*.css', 2);
export const LIB = editionsOf('/application/lib-*.js', 2);

const NAMED_SITE = 'docs.example.com';
const IMMUTABLE = {
  'content-type': 'text/javascript',
  'cache-control': 'public, max-age=31536000, immutable',
};

export class SampleSite {
  /** `files` has each path's content, as a sample holds it. */
  constructor(files) {
    this.files = files;
  }

  content(path) {
    return decodeBytes(this.files[path]);
  }

  /** Deploys these paths. Without `cacheDir` the disk is empty, and without `redis` there is none. */
  warm(version, paths, { redis, cacheDir = folder() }) {
    return runJson(version, ['warm', '--cache-dir', cacheDir], { settings: this.#settings(paths, redis) });
  }

  /** A node with every edition, which builds only what is requested. With Redis, it leaves that to a worker. */
  async serve({ command }, { redis, cacheDir }) {
    const app = await upstream((request, response) =>
      answering(this.content(request.url), IMMUTABLE)(request, response),
    );
    const settings = this.#settings(Object.keys(this.files), redis);
    const node = await serve(undefined, {
      command,
      cacheDir,
      args: ['--no-warm', ...(redis ? ['--no-worker'] : [])],
      settings: { ...settings, routes: [{ prefix: '/application', to: `${app.url}/application` }] },
    });
    if (redis) await untilConnected(node);
    return node;
  }

  /** Throws unless the response decodes to the path's content. */
  async get(node, { path, accepts, holds }) {
    const dictionary = holds && this.content(holds);
    const host = { host: THEME.includes(path) ? NAMED_SITE : 'example.com' };
    const { coding, headers, raw } = await node.get(
      path,
      holds ? holding(dictionary, accepts, host) : accepting(accepts, host),
    );
    if (!decodeWith(dictionary, raw, coding).equals(this.content(path)))
      throw new Error(`Wrong content for ${path}`);
    return { coding, etag: headers.etag };
  }

  #settings(paths, redis) {
    const rootWith = (some) => folder(Object.fromEntries(some.map((path) => [path, this.content(path)])));
    return steadyWith({
      root: rootWith(paths.filter((path) => !THEME.includes(path) && !LIB.includes(path))),
      sites: [{ names: NAMED_SITE, root: rootWith(paths.filter((path) => THEME.includes(path))) }],
      static: { immutable: '/assets/**' },
      redis: redis && { url: redis.url, size: '10MB' },
    });
  }
}
