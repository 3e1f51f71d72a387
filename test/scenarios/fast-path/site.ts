// A site with every kind of rule that a ready response has to respect, and whose files can change.
import { renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { noise, text } from '../../support/data.ts';
import { folder, write } from '../../support/folder.ts';

/** Every text that a page can have. They are equal in size, and the cache is warmed with all of them. */
export const VERSIONS = [0, 1, 2].map((seed) => text(3000, seed));
/** It keeps its modification time through every change. */
export const SAME_TIME = 'same-time.html';

const PAGES = [
  'a.html',
  'app.js',
  SAME_TIME,
  'rules/a.html',
  'timed/a.html',
  'local/a.html',
  'closed/a.html',
  'dir/index.htm',
  'spa/index.html',
  'other/a.html',
];
/** They come and go. */
const OPTIONAL = ['dir/index.html', 'spa/page', 'optional.html'];
const HTACCESS = ['Header set X-Local one', 'Header set X-Local two', 'Require all denied', undefined];

export const PATHS = [
  ...PAGES,
  ...OPTIONAL,
  'dir/',
  'dir',
  'link.html',
  'photo.jpg',
  'large.jpg',
  'a.html?v=1',
  'rules/a.html?debug',
  '%61.html',
  'missing',
  'api/json',
  'api/events',
  'api/empty',
].map((name) => `/${name}`);

export function application(request, response) {
  const { url, method, headers } = request;
  const body = JSON.stringify({ url, method, cookie: headers.cookie });
  request.resume().on('end', () => {
    if (url === '/api/empty') return void response.writeHead(204).end();
    response.writeHead(200, {
      'Content-Type': url === '/api/events' ? 'text/event-stream' : 'application/json',
      'Set-Cookie': ['a=1', 'b=2'],
      ...(url === '/api/events' ? { 'Cache-Control': 'no-transform' } : { 'Content-Length': body.length }),
    });
    response.end(body);
  });
}

export class Site {
  root = folder({ 'photo.jpg': noise(100_000), 'large.jpg': noise(300_000) });
  #time = 1e9;

  constructor() {
    for (const name of PAGES) this.#save(name, VERSIONS[0]);
    this.#link('a.html');
  }

  settings(upstream) {
    return {
      root: this.root,
      routes: [{ prefix: '/api', to: upstream }],
      limits: { fields: 25, fieldSize: 500 },
      static: { lastModified: 'mtime', immutable: ['*.js'] },
      // Nothing that depends on timing: every variant is stored already, and no whole body is streamed.
      compression: { onDemand: false, proxied: false, dynamic: { flush: '1m' } },
      sites: [
        { names: 'other.test', root: join(this.root, 'other'), headers: [{ set: 'X-Site', value: 'other' }] },
      ],
      rules: [
        {
          path: '/rules',
          variables: [{ when: { header: 'User-Agent', matches: '^Old' }, set: ['no-gzip'] }],
          requestHeaders: [{ when: { header: 'X-Plain' }, unset: 'Accept-Encoding' }],
          headers: [
            { add: 'Link', value: '</a>' },
            { add: 'Link', value: '</b>' },
            { when: { header: 'Cookie', matches: 'beta' }, set: 'X-Beta', value: 'yes' },
            { when: { request: 'query', equals: 'debug' }, echo: '^x-plain' },
            { when: { request: 'scheme', equals: 'https' }, set: 'X-Secure', value: 'yes' },
            { when: { request: 'method', equals: 'HEAD' }, set: 'X-Head', value: 'yes' },
          ],
        },
        { path: '/timed', expires: { default: '1h' } },
        { path: '/closed', require: { when: { header: 'Cookie', matches: 'beta' } } },
        { path: '/spa', static: { fallback: '/spa/index.html' } },
        { directory: join(this.root, 'local'), htaccess: { allow: ['all'] } },
      ],
    };
  }

  /** `pick` chooses one of a list. */
  change(pick) {
    pick([
      () => this.#save(pick(PAGES), pick(VERSIONS), pick([true, false])),
      () => this.#save(pick(['a.html', SAME_TIME]), pick(VERSIONS), pick([true, false])),
      () => this.#save(pick(OPTIONAL), pick([VERSIONS[1], undefined])),
      () => this.#save('local/.htaccess', pick(HTACCESS)),
      () => this.#link(pick(['a.html', 'app.js', 'closed/a.html'])),
    ])();
  }

  #save(name, content, isInPlace) {
    const path = join(this.root, name);
    if (content === undefined) return rmSync(path, { force: true });
    write(this.root, { [isInPlace ? name : '.next']: content });
    if (!isInPlace) {
      write(this.root, { [join(name, '../.keep')]: '' });
      renameSync(join(this.root, '.next'), path);
    }
    const time = name === SAME_TIME ? 1e9 : (this.#time += 10);
    utimesSync(path, time, time);
  }

  #link(target) {
    symlinkSync(target, join(this.root, '.next'));
    renameSync(join(this.root, '.next'), join(this.root, 'link.html'));
  }
}
