// Files and an application whose every body says which version it is.
import { hash } from 'node:crypto';
import {
  closeSync,
  openSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';

const DIGITS = 8;
const SAME_TIME = new Date('2020-01-01');
/** What all pages share, and a site dictionary can hold. */
const DESIGN = text(2000, 'design');
const SCRIPT = text(20_000, 'script');
const HTACCESS = 'RewriteEngine On\nRewriteRule ^old/(\\d+)$ /$1.html [L]\n';
/** Earlier releases are deleted, but for the few that open requests may still be reading. */
const RELEASES_KEPT = 3;
const withDesign = (size, seed) => Buffer.concat([DESIGN, text(size, seed)]);
const stamp = (version) => String(version).padStart(DIGITS, '0');

/** The lifetime of the short-lived pages, and the time within which a purge reaches every node. */
const CACHE_DELAY = 1000;
/** The response cache's pages. Those with `Vary` end with that header's value. */
export const CACHED = {
  'app/short': { 'cache-control': 'public, max-age=1' },
  'app/short-streamed': { 'cache-control': 'public, max-age=1' },
  'app/purged': { 'cache-control': 'public, max-age=3600', 'surrogate-key': 'purged' },
  'app/purged-streamed': { 'cache-control': 'public, max-age=3600', 'surrogate-key': 'purged-streamed' },
  'app/short-by-theme': { 'cache-control': 'public, max-age=1', vary: 'x-theme' },
  'app/short-by-user': { 'cache-control': 'public, max-age=1', vary: 'cookie' },
};
const ownPart = (name, headers) => headers[CACHED[name]?.vary] ?? '';

export class Site {
  /** By name. A version is `begun` before it is written and `done` after. */
  pages = new Map();
  #home = folder();
  #assets = [];
  release = 0;
  root = join(this.#home, 'current');
  /** The requests that the application broke off on purpose. */
  broken = new Set();
  isBreaking = false;

  constructor() {
    for (let n = 0; n < 40; n++)
      this.pages.set(`${n}.html`, {
        filler: withDesign(n === 0 ? 400_000 : 1000 + 200 * n, n),
        begun: 0,
        done: 0,
      });
    for (const name of ['app/small', 'app/private', 'app/streamed'])
      this.pages.set(name, { filler: withDesign(4000, name), begun: 0, done: 0 });
    for (const name of Object.keys(CACHED))
      this.pages.set(name, { filler: withDesign(4000, name), begun: 0, done: 0, deadlines: [] });
    this.deploy();
  }

  /** The oldest version that may still be sent. */
  oldestAllowed(name) {
    const { done, deadlines } = this.pages.get(name);
    return deadlines ? (deadlines.findLast(({ at }) => at < performance.now())?.version ?? 0) : done;
  }

  /** From `CACHE_DELAY` on, nothing older than this version may be sent. */
  outdate(name, version) {
    const { deadlines } = this.pages.get(name);
    deadlines.push({ at: performance.now() + CACHE_DELAY, version });
    deadlines.splice(0, deadlines.length - 100);
  }

  get fileNames() {
    return [...this.pages.keys()].filter((name) => name.endsWith('.html'));
  }

  /** The version, or undefined if it is no version of that page for a request with these headers. */
  versionOf(name, body, headers) {
    const { filler } = this.pages.get(name);
    const end = DIGITS + filler.length;
    const isRight =
      body.subarray(DIGITS, end).equals(filler) && body.toString('latin1', end) === ownPart(name, headers);
    return isRight ? Number(body.toString('latin1', 0, DIGITS)) : undefined;
  }

  #writeWhole(path, { begun, filler }) {
    write('/', { [path]: Buffer.concat([Buffer.from(stamp(begun)), filler]) });
    utimesSync(path, SAME_TIME, SAME_TIME);
  }

  /** Size and mtime stay the same, either way. */
  change(name, how) {
    const [page, path] = [this.pages.get(name), join(this.root, name)];
    page.begun++;
    if (name.endsWith('.html') && how === 'rename') {
      this.#writeWhole(join(this.root, '.next'), page);
      renameSync(join(this.root, '.next'), path);
    } else if (name.endsWith('.html')) {
      page.rewrittenAt = performance.now();
      const fd = openSync(path, 'r+');
      writeSync(fd, stamp(page.begun), 0);
      closeSync(fd);
      utimesSync(path, SAME_TIME, SAME_TIME);
    }
    page.done = page.begun;
    if (name.startsWith('app/short')) this.outdate(name, page.done);
  }

  /** A new folder of new versions, behind the root's link. */
  deploy() {
    const release = join(this.#home, String(++this.release));
    for (const name of this.fileNames) {
      this.pages.get(name).begun++;
      this.#writeWhole(join(release, name), this.pages.get(name));
    }
    const { path, bytes } = this.assetOf(this.release);
    write(release, { 'large.bin': '', '.htaccess': HTACCESS, [path]: bytes });
    truncateSync(join(release, 'large.bin'), 50e6);
    symlinkSync(release, `${this.root}.next`);
    renameSync(`${this.root}.next`, this.root);
    for (const page of this.pages.values()) page.done = page.begun;
    rmSync(join(this.#home, String(this.release - RELEASES_KEPT)), { recursive: true, force: true });
  }

  /** The immutable script of one release. */
  assetOf(release) {
    if (this.#assets[release]) return this.#assets[release];
    const bytes = Buffer.concat([Buffer.from(stamp(release)), SCRIPT]);
    return (this.#assets[release] = { path: `/assets/app.${hash('sha1', bytes).slice(0, 12)}.js`, bytes });
  }

  /** The application, for the protocols other than HTTP/1. */
  gateway = async (exchange) => {
    const { done, filler } = this.pages.get('app/small');
    exchange.head(200, [
      ['Content-Type', 'text/html'],
      ['Content-Length', String(DIGITS + filler.length)],
    ]);
    await exchange.write(Buffer.from(stamp(done)));
    if (this.isBreaking) return this.broken.add(exchange.headers['x-id']) && exchange.breakOff();
    await exchange.write(filler);
    exchange.end();
  };

  application = ({ url, headers, socket }, response) => {
    if (url.startsWith('/send/'))
      return response.writeHead(200, { 'x-sendfile': url.slice(6), 'cache-control': 'public' }).end();
    if (url.startsWith('/assets/')) return response.writeHead(404).end();
    const page = this.pages.get(url.slice(1));
    if (!page)
      return response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: hello\n\n');
    response
      .writeHead(200, {
        'content-type': 'text/html',
        'cache-control': url.endsWith('private') ? 'private' : 'public',
        ...CACHED[url.slice(1)],
      })
      .write(stamp(page.done));
    const finish = () =>
      this.isBreaking
        ? this.broken.add(headers['x-id']) && socket.resetAndDestroy()
        : response.end(Buffer.concat([page.filler, Buffer.from(ownPart(url.slice(1), headers))]));
    return url.endsWith('streamed') ? setTimeout(finish, 30) : finish();
  };
}
