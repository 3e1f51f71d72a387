import { expect } from 'chai';
import { accepting } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { announced, decodeWith, designedPage, designedPages, holding } from '../support/dictionaries.ts';
import { folder, write } from '../support/folder.ts';
import { closeNodes, nodeWith } from '../support/in-process-node.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const ON = { dictionary: { site: true }, compression: { br: { best: 5 } } };
const SECRET = String(text(1500, 'secret'));
const BR = accepting('br');

async function trained(files, settings, cacheDir) {
  const root = typeof files === 'string' ? files : folder(files);
  const node = await nodeWith({ root, ...ON, ...settings }, cacheDir);
  const { update } = await node.train();
  const path = update.current && `/_bellows/dictionary/${update.current}`;
  return Object.assign(node, { root, update, path, dictionary: path && (await node.get(path)).bytes });
}

const codingOf = async (node, ...request) => (await node.get(...request)).headers['content-encoding'];
const bodyOf = (dictionary, { bytes, headers }) =>
  String(decodeWith(dictionary, bytes, headers['content-encoding']));

describe('a site dictionary @slow', () => {
  afterEach(() => (stopUpstreams(), closeNodes()));

  describe('of a folder', () => {
    it('is announced on pages, and gives them stored deltas', async () => {
      const node = await trained(
        { ...designedPages(8), 'app.js': text(3000) },
        { headers: [{ set: 'Cache-Control', value: 'no-cache' }] },
      );
      const { dictionary, path } = node;
      const first = await node.get('/0.html', BR);
      expect([announced(first), first.headers.vary]).to.deep.equal([
        path,
        'Accept-Encoding, Available-Dictionary',
      ]);
      expect((await node.get('/app.js', BR)).headers).not.to.have.property('link');
      const download = await node.get(path, BR);
      expect(download.headers).to.include({
        'use-as-dictionary': 'match="/*", match-dest=("document" "frame" "iframe")',
        'cache-control': 'public, max-age=1209600, immutable',
        'content-type': 'application/octet-stream',
        'content-encoding': 'br',
      });
      expect((await node.get(path, { ...BR, 'if-none-match': download.headers.etag })).status).to.equal(304);
      expect((await node.get(path.replace(/.{4}$/, '0000'))).status).to.equal(404);

      for (const coding of ['dcb', 'dcz']) {
        const asked = holding(dictionary, `br, ${coding}`);
        const reply = await node.get('/1.html', asked);
        expect([reply.headers['content-encoding'], reply.outcome, reply.headers.link]).to.deep.equal([
          coding,
          'delta',
          undefined,
        ]);
        expect(bodyOf(dictionary, reply)).to.equal(designedPage('1'));
        expect(reply.bytes.length).to.be.below(first.bytes.length / 2);
        const again = await node.get('/1.html', { ...asked, 'if-none-match': reply.headers.etag });
        expect([again.status, again.headers.vary]).to.deep.equal([304, first.headers.vary]);
      }
      const crossSite = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' };
      for (const asked of [
        holding(text(500)),
        holding(dictionary, 'br'),
        holding(dictionary, 'br, dcb', crossSite),
      ])
        expect(await codingOf(node, '/1.html', asked)).to.equal('br');
    });

    it('is the same for the same files', async () => {
      const reversed = Object.fromEntries(Object.entries(designedPages(8)).reverse());
      expect((await trained(designedPages(8))).path)
        .to.be.a('string')
        .and.equal((await trained(reversed)).path);
    });

    it('stays through a small change, and is replaced for a new design, while the earlier one keeps working', async () => {
      const first = await trained(designedPages(8));
      write(first.root, designedPages(9, { extra: '<p>A new line on every page</p>' }));
      expect((await first.train()).update).to.include({ status: 'kept', current: first.update.current });

      write(first.root, designedPages(9, { design: 'second', extra: String(text(1000, 'first footer')) }));
      const node = await trained(first.root, {}, first.cacheDir);
      expect(node.update.status).to.equal('built');
      const asked = holding(first.dictionary, 'br, dcb');
      const reply = await until(() =>
        node.get('/0.html', asked).then((each) => each.outcome === 'delta' && each),
      );
      expect([announced(reply), bodyOf(first.dictionary, reply)]).to.deep.equal([
        node.path,
        (await node.get('/0.html')).text,
      ]);
      node.wait(15 * 86_400);
      expect([await codingOf(node, '/0.html', asked), (await node.get(first.path)).status]).to.deep.equal([
        'br',
        404,
      ]);
    });

    for (const [name, files, status] of [
      ['pages that share nothing', pages(8), 'unprofitable'],
      ['five pages', designedPages(5), 'too-few'],
      [
        'copies of one page',
        Object.fromEntries(Object.keys(pages(8)).map((name) => [name, designedPage('a')])),
        'too-few',
      ],
    ])
      it(`is not announced for ${name}`, async () => {
        const node = await trained(files);
        expect([node.update.status, (await node.get('/0.html', BR)).headers.link]).to.deep.equal([
          status,
          undefined,
        ]);
      });

    it('is not announced if it cannot be stored', async () => {
      const node = await trained(designedPages(8), { cache: { size: 4096 } });
      expect([node.update.status, (await node.get('/0.html', BR)).headers.link]).to.deep.equal([
        'unwritable',
        undefined,
      ]);
    });

    const WITH_SECRETS = { ...designedPages(8), ...designedPages(16, { prefix: 'inner/', extra: SECRET }) };
    for (const [name, rule, coding] of [
      ['an access rule', { require: { addresses: ['127.0.0.1'] } }, 'br'],
      ['a private header', { headers: [{ set: 'Cache-Control', value: 'private' }] }, 'br'],
      ['compression turned off', { compression: { static: { enabled: false } } }, undefined],
      ['no-gzip', { variables: [{ set: { 'no-gzip': '1' } }] }, undefined],
    ])
      it(`holds nothing of pages with ${name}, and is withdrawn if it did`, async () => {
        const open = await trained(WITH_SECRETS);
        expect(String(open.dictionary)).to.include(SECRET.slice(500, 540));
        const node = await trained(open.root, { rules: [{ path: '/inner', ...rule }] }, open.cacheDir);
        expect(String(node.dictionary)).not.to.include(SECRET.slice(500, 540));
        expect((await node.get(open.path)).status).to.equal(404);
        expect(await codingOf(node, '/inner/0.html', holding(node.dictionary))).to.equal(coding);
      });
  });

  describe('of an application', () => {
    let count;
    const NO_COMPRESSION = { path: '/exempt', compression: { dynamic: { enabled: false } } };

    /** Each page differs on every request. Those under /user and /exempt hold a secret, as does /single. */
    function application(request, response) {
      const [, kind] = request.url.split(/[/?]/);
      const page = designedPage(
        kind === 'same' ? kind : `${count++}`,
        'first',
        /user|exempt|single/.test(kind) ? SECRET : '',
      );
      response.writeHead(200, {
        'content-type': 'text/html',
        ...(kind === 'same' && { etag: '"e"', 'cache-control': 'public, max-age=9999' }),
        link: '</a.css>; rel=preload',
        ...(kind === 'user' && { 'set-cookie': 'a=1' }),
      });
      if (kind === 'streamed')
        response.write(page.slice(0, 2000), () => setTimeout(() => response.end(page.slice(2000)), 30));
      else response.end(page);
    }

    it('is built from what recurs in shareable pages, and used at request time', async () => {
      count = 0;
      const node = await nodeWith({
        upstream: (await upstream(application)).url,
        ...ON,
        rules: [NO_COMPRESSION],
        proxy: { cache: true },
      });
      for (let n = 0; n < 8; n++) {
        for (const path of [`/page/${n}`, `/user/${n}`, `/exempt/${n}`, `/single?n=${n}`])
          await node.get(path, BR);
        await node.get(`/user/with-cookie/${n}`, { cookie: 'a=1' });
        node.wait(11);
      }
      for (const work of node.pages) node.background.siteDictionaries.accept(work);
      const path = await until(async () => (node.wait(11), announced(await node.get('/page/0', BR))));
      const dictionary = (await node.get(path)).bytes;
      expect(String(dictionary))
        .to.include(String(text(2500, 'first nav')).slice(0, 2000))
        .and.not.include(SECRET.slice(500, 540));
      expect((await node.get('/page/0', BR)).headers.link).to.match(/^<\/a.css>; rel=preload, <\/_bellows/);

      for (const [target, coding] of [
        ['/page/new', 'dcz'],
        ['/page/new', 'dcb'],
        ['/streamed', 'dcz'],
        ['/streamed', 'dcb'],
      ]) {
        const expected = designedPage(`${count}`);
        const reply = await node.get(target, holding(dictionary, `br, ${coding}`));
        expect([
          reply.headers['content-encoding'],
          reply.headers.vary,
          bodyOf(dictionary, reply),
        ]).to.deep.equal([coding, 'Accept-Encoding, Available-Dictionary', expected]);
      }
      expect(await codingOf(node, '/user/0', holding(dictionary))).to.equal('dcz');
      const exempt = await node.get('/exempt/0', holding(dictionary));
      expect([exempt.headers['content-encoding'], announced(exempt)]).to.deep.equal([undefined, undefined]);

      const elsewhere = await node.get('/page/0', holding(dictionary, 'br, dcz', { host: 'other.test' }));
      expect([elsewhere.headers['content-encoding'], announced(elsewhere)]).to.deep.equal(['br', undefined]);
      const codings = new Set();
      const repeated = await until(async () => {
        node.wait(1);
        const reply = await node.get('/same', holding(dictionary));
        codings.add(reply.headers['content-encoding']);
        return reply.outcome === 'delta' && reply;
      });
      const { etag, vary, 'content-encoding': coding } = repeated.headers;
      expect([codings.has('br'), etag]).to.deep.equal([false, `W/"e~${coding}"`]);
      const again = await node.get('/same', holding(dictionary, undefined, { 'if-none-match': etag }));
      expect([again.status, again.headers.vary]).to.deep.equal([304, vary]);
      expect(bodyOf(dictionary, repeated)).to.equal(designedPage('same'));
      expect(
        await codingOf(
          node,
          '/same',
          holding(dictionary, 'br, dcz', { authorization: 'x', 'cache-control': 'no-store' }),
        ),
      ).to.equal('dcz');
    });
  });
});
