// What a web.config says of files, headers, error pages and compression.
import { expect } from 'chai';
import { text } from '../support/data.ts';
import { closeEngines } from '../support/engine.ts';
import { configuration, iisSite, location, server } from '../support/iis.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('the content of an IIS site', () => {
  afterEach(closeEngines);
  after(stopUpstreams);

  it('compresses a file whose type is listed only as dynamic, and leaves the choice of a .gz file to itself', async () => {
    const site = await iisSite(
      server(`<staticContent><mimeMap fileExtension=".dll" mimeType="application/octet-stream"/></staticContent>
        <httpCompression><dynamicTypes><add mimeType="application/octet-stream" enabled="true"/></dynamicTypes></httpCompression>
        <rewrite><rules><rule name="gz"><match url="(.*)"/>
          <conditions><add input="{HTTP_ACCEPT_ENCODING}" pattern="gzip"/></conditions>
          <action type="Rewrite" url="{R:1}.gz"/></rule></rules></rewrite>`),
      '',
      { files: { 'a.dll': text(5000) } },
    );
    expect((await site.get('/a.dll', { 'accept-encoding': 'gzip' })).headers['content-encoding']).to.equal(
      'gzip',
    );
    expect(site.notices.join()).to.include('Bellows chooses the coding');
  });

  it("gives the application its own URLs behind iisnode, and behind a site's handler for what is not found", async () => {
    const app = await upstream((request, response) => response.end(request.url));
    const options = { settings: { upstream: app.url } };
    const node = server(`<handlers><add name="iisnode" path="app.js" verb="*" modules="iisnode"/></handlers>
      <rewrite><rules><rule name="all"><action type="Rewrite" url="app.js"/></rule></rules></rewrite>`);
    const routed = server(
      '<handlers><add name="none" path="*" verb="*" type="System.Web.HttpNotFoundHandler"/></handlers>',
    );
    for (const xml of [node, routed])
      await (
        await iisSite(xml, 'app.js', options)
      ).check({ '/users/1?x=2': '/users/1?x=2', '/app.js': '/app.js', '/bin/a': 404 });
  });

  it("follows IIS's defaults for an empty file", async () => {
    const site = await iisSite(
      '',
      'default.htm index.html Docs/Index.HTML Img/A.png empty/a.txt db.bak dump.sql LICENSE a.aspx',
    );
    await site.check({
      '/': 'default.htm',
      '/docs/': 'Docs/Index.HTML',
      '/docs': '301 /docs/',
      '/img/a.PNG': 'Img/A.png',
      '/empty/': 403,
      '/db.bak': 404,
      '/dump.sql': 404,
      '/LICENSE': 404,
      '/a.aspx': 403,
    });
    expect((await site.get('/index.html')).headers).not.to.have.property('cache-control');
    expect(site.notices).to.deep.equal([]);
  });

  it('puts added default documents first, and honours remove, clear and enabled', async () => {
    const documents = (xml, attributes = '') =>
      server(`<defaultDocument ${attributes}><files>${xml}</files></defaultDocument>`);
    const site = await iisSite(
      documents('<add value="home.html"/><add value="dist\\start.html"/><remove value="INDEX.htm"/>') +
        location('cleared', documents('<clear/><add value="only.html"/>')) +
        location('off', documents('', 'enabled="false"') + server('<directoryBrowse enabled="true"/>')),
      'home.html index.html a/index.htm a/index.html b/dist/start.html cleared/home.html off/home.html off/bin/a.txt off/a.cs',
    );
    await site.check({
      '/': 'home.html',
      '/a/': 'a/index.html',
      '/b/': 'b/dist/start.html',
      '/cleared/': 403,
    });
    expect(await site.answer('/off/'))
      .to.include('home.html')
      .and.not.match(/bin|a\.cs/);
  });

  it('serves what has a MIME type', async () => {
    const types = (xml) => server(`<staticContent>${xml}</staticContent>`);
    const site = await iisSite(
      types(
        '<remove fileExtension=".json"/><remove fileExtension=".woff"/><mimeMap fileExtension=".WOFF" mimeType="application/font-woff"/><mimeMap fileExtension=".log" mimeType="text/plain; charset=UTF-8"/>',
      ) +
        location('.well-known', types('<mimeMap fileExtension="." mimeType="text/json"/>')) +
        location('any', types('<mimeMap fileExtension=".*" mimeType="application/x-any"/>')) +
        location('few', types('<clear/><mimeMap fileExtension=".png" mimeType="image/png"/>')),
      'a.json a.woff a.log .well-known/token any/a.bak any/a.sql few/a.png few/a.css few/a.log',
    );
    const typeOf = async (path) => (await site.get(path)).headers['content-type'];
    expect(await typeOf('/a.woff')).to.equal('application/font-woff');
    expect(await typeOf('/a.log')).to.equal('text/plain; charset=UTF-8');
    expect(await typeOf('/.well-known/token')).to.match(/^text\/json/);
    expect([await typeOf('/any/a.bak'), await typeOf('/any/a.sql')]).to.deep.equal([
      'application/x-any',
      'application/x-any',
    ]);
    await site.check({ '/a.json': 404, '/few/a.png': 'few/a.png', '/few/a.css': 404, '/few/a.log': 404 });
  });

  it('reads each mode of clientCache, and inherits its attributes', async () => {
    const cache = (attributes) => server(`<staticContent><clientCache ${attributes}/></staticContent>`);
    const date = 'Tue, 19 Jan 2038 03:14:07 GMT';
    const site = await iisSite(
      cache('cacheControlMode="UseMaxAge" cacheControlMaxAge="7.01:00:30" cacheControlCustom="public"') +
        location(
          'index.html',
          cache('cacheControlMode="DisableCache" cacheControlCustom="" setEtag="false"'),
        ) +
        location('old', cache(`cacheControlMode="UseExpires" httpExpires="${date}"`)) +
        location('old/new', cache('cacheControlMode="UseMaxAge"')),
      'a.css index.html old/a.css old/new/a.css',
    );
    const headersOf = async (path) => (await site.get(path)).headers;
    expect(await headersOf('/a.css')).to.include({ 'cache-control': 'public, max-age=608430' });
    expect(await headersOf('/'))
      .to.include({ 'cache-control': 'no-cache' })
      .and.not.have.property('etag');
    expect(await headersOf('/old/a.css')).to.include({ 'cache-control': 'public', expires: date });
    expect(await headersOf('/old/new/a.css')).not.to.have.property('expires');
  });

  it('adds custom headers to every response, and lets a location remove or replace one', async () => {
    const app = await upstream(answering('app', { 'x-powered-by': 'Express' }));
    const headers = (xml, name = 'customHeaders') =>
      server(`<httpProtocol><${name}>${xml}</${name}></httpProtocol>`);
    const site = await iisSite(
      headers(
        '<remove name="X-Powered-By"/><add name="X-Frame-Options" value="DENY"/><add name="X-Sale" value="50% &amp; %t"/>',
      ) +
        headers('<add name="X-Moved" value="yes"/>', 'redirectHeaders') +
        location(
          'embed',
          headers('<remove name="x-frame-options"/><add name="X-Frame-Options" value="SAMEORIGIN"/>'),
        ) +
        location('bare', headers('<clear/>')),
      'a.txt embed/index.html bare/a.txt',
      { settings: { upstream: app.url } },
    );
    const headersOf = async (path) => (await site.get(path)).headers;
    for (const path of ['/a.txt', '/web.config', '/api'])
      expect(await headersOf(path), path)
        .to.include({ 'x-frame-options': 'DENY', 'x-sale': '50% & %t' })
        .and.not.have.any.keys('x-powered-by', 'x-moved');
    expect(await headersOf('/EMBED/')).to.include({ 'x-frame-options': 'SAMEORIGIN' });
    expect(await headersOf('/embed')).to.include({ 'x-moved': 'yes' });
    expect(await headersOf('/bare/a.txt')).not.to.have.any.keys('x-frame-options', 'x-sale');
  });

  it('sends error pages in each response mode', async () => {
    const errors = (xml, attributes = '') => server(`<httpErrors ${attributes}>${xml}</httpErrors>`);
    const replacing = (attributes) =>
      errors(`<remove statusCode="404" subStatusCode="-1"/><error statusCode="404" ${attributes}/>`);
    const site = await iisSite(
      replacing('prefixLanguageFilePath="" path="errors\\not found.html"') +
        errors(
          '<error statusCode="403" subStatusCode="4" path="https://secure.test/" responseMode="Redirect"/>',
        ) +
        location('run', replacing('path="/404.html?from=run" responseMode="ExecuteURL"')) +
        location('far', replacing('path="https://other.test/lost" responseMode="Redirect"')) +
        location('near', replacing('path="/a%20b?$1" responseMode="Redirect"')) +
        location('plain', errors('', 'errorMode="Detailed"')),
      '404.html sub/own.html',
      {
        files: {
          'errors/not found.html': 'lost',
          'sub/web.config': configuration(replacing('path="own.html"')),
        },
      },
    );
    const pages = {
      '/x': 'lost',
      '/bin/x': 'lost',
      '/run/x': '404.html',
      '/sub/x': 'sub/own.html',
      '/plain/x': '404 Not Found\n',
    };
    for (const [path, page] of Object.entries(pages))
      expect(await site.get(path), path).to.include({ status: 404, text: page });
    await site.check({
      '/far/x': '302 https://other.test/lost',
      '/near/x': '302 http://site.test/a%20b?$1',
      '/sub/': 403,
    });
    expect(site.notices.join()).to.include('no substatus such as 403.4');
  });

  it("replaces an application's error only with existingResponse", async () => {
    const app = await upstream(answering('own', {}, 500));
    const xml = (mode) =>
      server(`<httpErrors existingResponse="${mode}"><error statusCode="500" path="500.html"/></httpErrors>`);
    const site = await iisSite(xml('Replace') + location('api', xml('PassThrough')), '500.html', {
      settings: { upstream: app.url },
    });
    expect([(await site.get('/x')).text, (await site.get('/api/x')).text]).to.deep.equal(['500.html', 'own']);
  });

  describe('compression', () => {
    const files = Object.fromEntries(
      ['a.css', 'a.html', 'a.js', 'a.json', 'a.wasm', 'raw/a.css'].map((name) => [name, text(3000)]),
    );
    const types = (xml) => server(`<httpCompression><staticTypes>${xml}</staticTypes></httpCompression>`);
    const add = (type, enabled = true) => `<add mimeType="${type}" enabled="${enabled}"/>`;
    const cases = {
      'is on by default, and off by location': [
        location('raw', server('<urlCompression doStaticCompression="false"/>')),
        'a.css a.html a.js a.json a.wasm',
      ],
      'takes a complete list as it is': [
        types(add('text/css') + add('application/javascript') + add('*/*', false)),
        'a.css a.js raw/a.css',
      ],
      'adds to the inherited list': [
        types(`<remove mimeType="*/*"/>${add('application/json; charset=utf-8')}${add('*/*', false)}`),
        'a.css a.html a.js a.json raw/a.css',
      ],
      'lets the most specific type decide': [
        types(`<clear/>${add('text/*', false)}${add('text/html')}${add('*/*')}`),
        'a.html a.json a.wasm',
      ],
      'has a least size': [server('<httpCompression minFileSizeForComp="5000"/>'), ''],
    };
    for (const [name, [xml, expected]] of Object.entries(cases))
      it(name, async () => {
        const { get } = await iisSite(xml, '', { files });
        const varying = [];
        for (const path of Object.keys(files)) if ((await get(`/${path}`)).headers.vary) varying.push(path);
        expect(varying.join(' ')).to.equal(expected);
      });
  });
});
