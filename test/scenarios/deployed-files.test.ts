import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { folder, write } from '../support/folder.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';
import { valueOf } from '../support/wire.ts';

describe('a Kubernetes volume, beside an application', () => {
  const DATE = 'Thu, 01 Jan 2026 00:00:00 GMT';
  const root = folder({ '.env': 'secret', '.git/config': 'secret', 'dated.txt': 'dated' });
  let [version, app, server] = [0];

  /** As the kubelet does. */
  function update(content) {
    const name = `..2026_01_01_00_00_00.${++version}`;
    write(join(root, name), { 'index.html': content, 'sub/a.txt': content, '.secret': 'secret' });
    symlinkSync(name, join(root, '..data_tmp'));
    renameSync(join(root, '..data_tmp'), join(root, '..data'));
    rmSync(join(root, `..2026_01_01_00_00_00.${version - 1}`), { recursive: true, force: true });
  }

  before(async () => {
    update('first');
    const links = {
      'index.html': '..data/index.html',
      sub: '..data/sub',
      hidden: '..data/.secret',
      env: '.env',
      git: '.git/config',
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
    app = await upstream(({ url }, response) => response.writeHead(url === '/api' ? 200 : 404).end('app'));
    const rules = [{ path: '/dated.txt', headers: [{ set: 'Last-Modified', value: DATE }] }];
    server = await gateway(root, { rules }, { args: ['--spa', '--upstream', app.url] });
  });
  after(() => server.stop().then(stopUpstreams));

  for (const protocol of PROTOCOLS)
    describe(`over ${protocol}`, () => {
      const get = (target, ...fields) => server.ask(protocol, target, { fields });

      it('is served through its links, as it changes', async () => {
        for (const content of ['second', 'third']) {
          update(content);
          for (const target of ['/', '/index.html', '/sub/a.txt'])
            expect(await get(target), target).to.include({ status: 200, body: content });
        }
      });

      it('shows neither its own folders nor links to dotfiles', async () => {
        for (const target of [
          '/..data/index.html',
          `/..2026_01_01_00_00_00.${version}/index.html`,
          '/hidden',
          '/env',
          '/git',
        ])
          expect((await get(target)).status, target).to.equal(404);
      });

      it('revalidates by the Last-Modified that a rule has set', async () => {
        expect(valueOf((await get('/dated.txt')).fields, 'last-modified')).to.equal(DATE);
        expect((await get('/dated.txt', ['If-Modified-Since', DATE])).status).to.equal(304);
        expect(
          (
            await get('/dated.txt', [
              'If-Modified-Since',
              DATE.replace('Thu, 01 Jan 2026', 'Wed, 01 Jan 2025'),
            ])
          ).status,
        ).to.equal(200);
      });

      it('with --spa, gives the index for a page that the application does not know', async () => {
        update('index');
        const page = ['Accept', 'text/html'];
        expect(await get('/orders/7', page)).to.include({ status: 200, body: 'index' });
        expect(await get('/api', page)).to.include({ status: 200, body: 'app' });
        expect(await get('/api/gone', ['Accept', 'application/json'])).to.include({
          status: 404,
          body: 'app',
        });
        expect(server.output.stdout).to.include('static.spa: unknown paths go to the upstream first');
      });
    });
});
