// Files and an application whose every body says which version it is.
import { closeSync, openSync, renameSync, symlinkSync, truncateSync, utimesSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';

const DIGITS = 8;
const SAME_TIME = new Date('2020-01-01');
const stamp = (version) => String(version).padStart(DIGITS, '0');

export class Site {
  /** By name. A version is `begun` before it is written and `done` after. */
  pages = new Map();
  #home = folder();
  #release = 0;
  root = join(this.#home, 'current');
  /** The requests that the application broke off on purpose. */
  broken = new Set();
  isBreaking = false;

  constructor() {
    for (let n = 0; n < 40; n++)
      this.pages.set(`${n}.html`, {
        scheduler: text(n === 0 ? 400_000 : 1000 + 200 * n, n),
        begun: 0,
        done: 0,
      });
    for (const name of ['app/small', 'app/private', 'app/streamed'])
      this.pages.set(name, { scheduler: text(6000, name), begun: 0, done: 0 });
    this.deploy();
  }

  get fileNames() {
    return [...this.pages.keys()].filter((name) => name.endsWith('.html'));
  }

  /** The version, or undefined if it is no version of that page. */
  versionOf(name, body) {
    return body.subarray(DIGITS).equals(this.pages.get(name).scheduler)
      ? Number(body.toString('latin1', 0, DIGITS))
      : undefined;
  }

  #writeWhole(path, { begun, scheduler }) {
    write('/', { [path]: Buffer.concat([Buffer.from(stamp(begun)), scheduler]) });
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
  }

  /** A new folder of new versions, behind the root's link. */
  deploy() {
    const release = join(this.#home, String(++this.#release));
    for (const name of this.fileNames) {
      this.pages.get(name).begun++;
      this.#writeWhole(join(release, name), this.pages.get(name));
    }
    write(release, { 'large.bin': '' });
    truncateSync(join(release, 'large.bin'), 50e6);
    symlinkSync(release, `${this.root}.next`);
    renameSync(`${this.root}.next`, this.root);
    for (const page of this.pages.values()) page.done = page.begun;
  }

  application = ({ url, headers, socket }, response) => {
    const page = this.pages.get(url.slice(1));
    if (!page)
      return response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: hello\n\n');
    response
      .writeHead(200, {
        'content-type': 'text/html',
        'cache-control': url.endsWith('private') ? 'private' : 'public',
      })
      .write(stamp(page.done));
    const finish = () =>
      this.isBreaking
        ? this.broken.add(headers['x-id']) && socket.resetAndDestroy()
        : response.end(page.scheduler);
    return url.endsWith('streamed') ? setTimeout(finish, 30) : finish();
  };
}
