import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const NAMES = [
  'index.html',
  'about.html',
  'blog.html',
  'blog/post.html',
  'docs/index.html',
  'v1.2.html',
  'both',
  'both.html',
  'secret.html',
  '.hidden.html',
  '404.html',
];
const site = () => folder(Object.fromEntries(NAMES.map((name) => [name, name])));

describe('--clean-urls', () => {
  let server, root;
  const seen = async (path, host = 'plain') => {
    const { status, headers, body } = await server.get(path, { host });
    return `${status} ${headers.location ?? body}`.trim();
  };
  before(async () => {
    root = site();
    symlinkSync(join(folder({ 'a.html': 'outside' }), 'a.html'), join(root, 'link.html'));
    const app = await upstream(answering('app', {}, 404));
    server = await serve(root, {
      args: ['--clean-urls', '--no-warm'],
      settings: {
        rules: [{ file: 'secret.html', require: 'none' }],
        sites: [
          { names: 'rewriting', rewrites: [{ pattern: '^/old$', to: '/about' }] },
          { names: 'app', root, upstream: app.url },
          { names: 'off', static: { cleanUrls: false } },
          { names: 'bare', root: folder() },
          { names: 'own', errorDocuments: { 404: 'Own words' } },
        ],
      },
    });
  });
  after(() => stopServers().then(stopUpstreams));

  for (const host of ['plain', 'rewriting']) {
    it(`serves pages as static site generators assume, on a ${host} site`, async () => {
      const expected = {
        '/': '200 index.html',
        '/about': '200 about.html',
        '/about.html': '200 about.html',
        '/about/?a=1': '302 /about?a=1',
        '/blog': '200 blog.html',
        '/blog/': '302 /blog',
        '/blog/post': '200 blog/post.html',
        '/docs': '301 /docs/',
        '/docs/': '200 docs/index.html',
        '/v1.2': '200 v1.2.html',
        '/both': '200 both',
        '/missing/deep': '404 404.html',
        '/secret': '403 403 Forbidden',
        '/secret/': '404 404.html',
        '/.hidden': '404 404.html',
        '/.hidden/': '404 404.html',
        '/link': '404 404.html',
        '/link/': '404 404.html',
      };
      for (const [path, answer] of Object.entries(expected))
        expect(await seen(path, host), path).to.equal(answer);
    });
  }

  it("leaves alone an upstream's 404, a configured page and a site that has it off", async () => {
    const answers = [
      ['/old', 'rewriting'],
      ['/about', 'app'],
      ['/x', 'app'],
      ['/about', 'off'],
      ['/x', 'bare'],
      ['/x', 'own'],
    ];
    expect(await Promise.all(answers.map(([path, host]) => seen(path, host)))).to.deep.equal([
      '200 about.html',
      '200 about.html',
      '404 app',
      '404 404 Not Found',
      '404 404 Not Found',
      '404 Own words',
    ]);
    expect(server.logs().filter(({ level }) => level === 'warn')).to.deep.equal([]);
  });

  it('replays a page, and still sees at once that a file has taken its name', async () => {
    const page = text(5000);
    write(root, { 'new.html': page });
    const get = () => server.get('/new', accepting('br'));
    const before = await server.metric('bellows_ready_responses_total');
    await until(async () => (await get()) && (await server.metric('bellows_ready_responses_total')) > before);
    expect((await get()).headers['content-type']).to.include('text/html');
    write(root, { new: 'a file' });
    expect(await seen('/new')).to.equal('200 a file');
    for (const name of ['new', 'new.html']) rmSync(join(root, name));
    expect((await get()).status).to.equal(404);
  });
});
