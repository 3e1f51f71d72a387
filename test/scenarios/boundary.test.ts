import { mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting, exchange, statusesIn } from '../support/client.ts';
import { text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { until } from '../support/until.ts';

const secret = text(2000, 'secret');
const page = text(2000, 'page');

function siteWithLinks() {
  const base = folder({
    'secret.txt': secret,
    'site-private/secret.txt': secret,
    'site/page.txt': page,
    'site/.env': secret,
    'site/.git/config.txt': secret,
    'site/.well-known/security.txt': 'contact',
    'site/.well-known/.hidden': secret,
    'site/custom.cfg': `# ${secret}\n`,
    'site/sub/Bellows.yaml': secret,
  });
  const root = join(base, 'site');
  const links = {
    'out.txt': '../secret.txt',
    outdir: '../site-private',
    'in.txt': 'page.txt',
    'env.txt': '.env',
    'conf.txt': 'custom.cfg',
    'cache-link': 'cache',
    loop: 'loop',
    self: '.',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  return { root, options: { cacheDir: join(root, 'cache'), args: ['--config', join(root, 'custom.cfg')] } };
}

/** Asks until the answer comes from memory, with the file left closed. */
async function remember(server, path) {
  const hits = () => server.metric('bellows_cache_hits_total', { tier: 'memory' });
  const before = await hits();
  await until(async () => {
    expect((await server.get(path, accepting('br'))).body).to.deep.equal(text(2000, path));
    return (await hits()) > before;
  });
}

describe('the boundary of the root', () => {
  let server, root;
  before(async () => {
    const site = siteWithLinks();
    root = site.root;
    server = await serve(root, { ...site.options, keep: true });
    await server.afterJobs(4);
  });
  after(() => server.stop());
  afterEach(stopServers);

  for (const [path, status] of Object.entries({
    '/../secret.txt': 400,
    '/%2e%2e/secret.txt': 400,
    '/sub/.%2E/%2e./secret.txt': 400,
    '/..%2fsecret.txt': 400,
    '/..%5csecret.txt': 400,
    '/..\\secret.txt': 400,
    '/%c0%ae%c0%ae/secret.txt': 400,
    '/page.txt%00': 400,
    '/%252e%252e/secret.txt': 404,
    'http://localhost/../secret.txt': 400,
    '/out.txt': 404,
    '/outdir': 404,
    '/outdir/secret.txt': 404,
    '/.env': 404,
    '/%2eenv': 404,
    '/sub/../.env': 404,
    '/.git': 404,
    '/.git/config.txt': 404,
    '/.well-known/.hidden': 404,
    '/env.txt': 404,
    '/custom.cfg': 404,
    '/conf.txt': 404,
    '/sub/Bellows.yaml': 404,
    '/cache': 404,
    '/loop': 404,
    '/in.txt': 200,
    '/self/self/page.txt': 200,
    '/sub/../page.txt': 200,
    '/.well-known/security.txt': 200,
    'http://localhost/page.txt': 200,
  })) {
    it(`answers ${path} with ${status}`, async () => {
      const transcript = await exchange(
        server.port,
        `GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`,
      );
      expect(statusesIn(transcript)).to.deep.equal([status]);
      expect(transcript).not.to.include(String(secret));
    });
  }

  it('neither serves the cache directory nor warms anything private', async () => {
    const entries = entriesIn(server.cacheDir);
    expect(entries).to.have.length(4);
    const inside = relative(join(root, 'cache'), entries[0]);
    expect((await server.get(`/cache/${inside}`)).status).to.equal(404);
    expect((await server.get(`/cache-link/${inside}`)).status).to.equal(404);
  });

  it('follows links out when told to, and still hides the rest', async () => {
    const site = siteWithLinks();
    const open = await serve(site.root, { ...site.options, env: { BELLOWS_STATIC_LINKS_OUTSIDE: 'true' } });
    expect((await open.get('/outdir/secret.txt', accepting('br'))).body).to.deep.equal(secret);
    for (const path of ['/env.txt', '/conf.txt', '/cache-link'])
      expect((await open.get(path)).status, path).to.equal(404);
  });

  describe('after a folder is moved out', () => {
    let base, moved;
    const expectGone = (path) => until(async () => (await moved.get(path, accepting('br'))).status === 404);
    before(async () => {
      // Each has its own content, so that one test's entry is no hit for another.
      base = folder({
        'site/linked/a.txt': text(2000, '/linked/a.txt'),
        'site/renewed/a.txt': text(2000, '/renewed/a.txt'),
        'site/target/a.txt': text(2000, '/link.txt'),
      });
      symlinkSync('target/a.txt', join(base, 'site/link.txt'));
      moved = await serve(join(base, 'site'), { keep: true });
    });
    after(() => moved.stop());

    it('stops serving a remembered file whose folder was moved out and linked', async () => {
      await remember(moved, '/linked/a.txt');
      renameSync(join(base, 'site/linked'), join(base, 'linked'));
      symlinkSync('../linked', join(base, 'site/linked'));
      await expectGone('/linked/a.txt');
    });

    it('stops serving a remembered file once a new folder of its name only links to it', async () => {
      await remember(moved, '/renewed/a.txt');
      renameSync(join(base, 'site/renewed'), join(base, 'renewed'));
      mkdirSync(join(base, 'site/renewed'));
      symlinkSync('../../renewed/a.txt', join(base, 'site/renewed/a.txt'));
      await expectGone('/renewed/a.txt');
    });

    it("stops serving a remembered link whose target's folder was moved out", async () => {
      await remember(moved, '/link.txt');
      renameSync(join(base, 'site/target'), join(base, 'target'));
      symlinkSync('../target', join(base, 'site/target'));
      await expectGone('/link.txt');
    });
  });

  it('follows a root link that each deploy swaps, and a rollback is a hit', async () => {
    const releases = [text(3000, 1), text(3000, 2)];
    const base = folder({ '0/index.html': releases[0], '1/index.html': releases[1] });
    mkdirSync(join(base, 'links'));
    const deploy = (release) => {
      symlinkSync(join(base, String(release)), join(base, 'links/next'));
      renameSync(join(base, 'links/next'), join(base, 'links/current'));
    };
    deploy(0);
    const swapped = await serve(join(base, 'links/current'));
    await swapped.afterJobs(4);
    for (const release of [0, 1, 0, 1, 0]) {
      deploy(release);
      expect((await swapped.get('/', accepting('br'))).body).to.deep.equal(releases[release]);
    }
    expect(await swapped.outcomes('hit')).to.be.at.least(3);
  });
});
