import { expect } from 'chai';
import { stopServers } from '../support/bellows.ts';
import { openBrowser } from '../support/browser.ts';
import { serveExample } from '../support/examples.ts';
import { documented } from '../support/markdown.ts';
import { answering, echo, stopUpstreams, upstream } from '../support/upstream.ts';

describe('the recipe for CORS', () => {
  let browser;
  after(() => Promise.all([browser?.close(), stopServers(), stopUpstreams()]));

  it('lets Chromium send a PUT with a cookie from a listed origin, and from no other', async () => {
    const recipe = documented('docs/recipes.md', 'CORS', 'yaml');
    const [app, listed, other] = await Promise.all(
      [echo, answering('page'), answering('page')].map((each) => upstream(each)),
    );
    const replacements = {
      ['http://127.0.0.1:3000']: app.url,
      'https://(app|admin)\\.example\\.com': listed.url,
    };
    const { port } = await serveExample(recipe, { files: { 'public/index.html': 'home' }, replacements });
    browser = await openBrowser();
    await browser.addCookies([{ name: 'user', value: 'ada', url: listed.url }]);
    const page = await browser.newPage();
    const fetchIn = (path, options = {}) =>
      page.evaluate(
        ([url, init]) =>
          fetch(url, init).then(
            (response) => response.text(),
            () => 'blocked',
          ),
        [`http://127.0.0.1:${port}${path}`, { credentials: 'include', ...options }],
      );
    const put = { method: 'PUT', headers: { 'content-type': 'application/json' }, body: '{}' };
    await page.goto(listed.url);
    expect(await fetchIn('/index.html')).to.equal('home');
    expect(JSON.parse(await fetchIn('/api/orders', put)).headers.cookie).to.equal('user=ada');
    await page.goto(other.url);
    expect([await fetchIn('/index.html'), await fetchIn('/api/orders', put)]).to.deep.equal([
      'blocked',
      'blocked',
    ]);
    expect(app.seen.map(({ method }) => method)).to.deep.equal(['PUT']);
  });
});
