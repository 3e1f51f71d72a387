// URL Rewrite's inbound rules, and <httpRedirect>.
import { expect } from 'chai';
import { closeEngines } from '../support/engine.ts';
import { configuration, iisSite, location, server } from '../support/iis.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const rules = (xml, more = '') => server(`<rewrite><rules>${xml}</rules>${more}</rewrite>`);
const rule = (url, action, inner = '', attributes = 'stopProcessing="true"') =>
  `<rule name="${url}" ${attributes}><match url="${url}"/>${inner}<action ${action}/></rule>`;
const conditions = (attributes, ...each) =>
  `<conditions ${attributes}>${each.map((one) => `<add ${one}/>`).join('')}</conditions>`;
const rewrite = (url) => `type="Rewrite" url="${url}"`;
const redirect = (url) => `type="Redirect" url="${url}"`;
const FORBID = 'type="CustomResponse" statusCode="403"';
const MISSING = conditions(
  '',
  'input="{REQUEST_FILENAME}" matchType="IsFile" negate="true"',
  'matchType="IsDirectory" negate="true"',
);

describe("IIS's rewrite rules", () => {
  let app;
  before(
    async () =>
      (app = await upstream(({ url, headers }, response) =>
        response.end([url, headers['x-note']].join(' ').trim()),
      )),
  );
  afterEach(closeEngines);
  after(stopUpstreams);

  it('give a single-page app its fallback, but not for hidden paths', async () => {
    const site = await iisSite(
      rules(rule('.*', rewrite('/'), MISSING)),
      'index.html js/App.js docs/index.html',
    );
    await site.check({
      '/users/7?a=b': 'index.html',
      '/a%3Fb': 'index.html',
      '/JS/app.js': 'js/App.js',
      '/docs/': 'docs/index.html',
      '/web.config': 404,
      '/bin/x': 404,
    });
  });

  it('redirect to HTTPS and away from www, and keep the escapes and the query', async () => {
    const site = await iisSite(
      rules(
        rule(
          '(.*)',
          `${redirect('https://{C:1}{REQUEST_URI}')} redirectType="Found"`,
          conditions('', 'input="{HTTP_HOST}" pattern="^www\\.(.+)$"'),
        ) +
          rule(
            '(.*)',
            redirect('https://{HTTP_HOST}/{R:1}'),
            conditions('', 'input="{HTTPS}" pattern="^OFF$"'),
          ),
      ),
      'a.txt',
    );
    const odd = '/A%20b/%C3%A9%3F%23?x=%26&y=a+b';
    await site.check({ '/': '301 https://site.test/', [odd]: `301 https://site.test${odd}` });
    await site.check(
      { '/a': '302 https://site.test/a', [odd]: `302 https://site.test${odd}` },
      { host: 'WWW.site.test' },
    );
    await site.check(
      { '/a.txt': 'a.txt' },
      {},
      { connection: { remoteAddress: '127.0.0.1', encrypted: true } },
    );
  });

  it('build the new path and query', async () => {
    const site = await iisSite(
      rules(
        rule('^item/(\\d+)/(.*)', rewrite('show?id={R:1}&amp;name={R:2}')) +
          rule('^bare', `${rewrite('show?only=1')} appendQueryString="false"`) +
          rule('^one$', rewrite('two'), '', '') +
          rule('^two$', rewrite('~/three%20$1')) +
          rule('^three', FORBID) +
          rule('^find/(.*)', rewrite('find?q={UrlEncode:{R:1}}')) +
          rule('^assets', rewrite('public{REQUEST_URI}')) +
          rule('.*', FORBID, '', 'enabled="false"'),
      ),
      '',
      { settings: { upstream: app.url } },
    );
    await site.check({
      '/ITEM/7/a%20b?x=1': '/show?id=7&name=a%20b&x=1',
      '/bare?x=1': '/show?only=1',
      '/one?x=1': '/three%20$1?x=1',
      '/find/a&b=c': '/find?q=a%26b%3Dc',
      '/assets/a?v=1': '/public/assets/a?v=1',
    });
  });

  it('take each syntax, grouping and function', async () => {
    const site = await iisSite(
      rules(
        rule('w/*/*.ht?', redirect('{R:2}/{R:1}#top'), '', 'patternSyntax="Wildcard"') +
          rule(
            'a.b',
            `${redirect('//cdn.test/x')} redirectType="Temporary"`,
            '',
            'patternSyntax="ExactMatch"',
          ) +
          rule(
            '^all',
            `${redirect('/{C:1}/{C:2}')} appendQueryString="false"`,
            conditions(
              'trackAllCaptures="true"',
              'input="{QUERY_STRING}" pattern="a=([^&amp;]+)"',
              'input="{QUERY_STRING}" pattern="b=(\\w+)"',
            ),
          ) +
          rule(
            '^any',
            FORBID,
            conditions(
              'logicalGrouping="MatchAny"',
              'input="{UrlDecode:{QUERY_STRING}}" pattern="é"',
              'input="{HTTP_X_BAD_ROBOT}" pattern="."',
            ),
          ) +
          rule('.*', FORBID, conditions('', 'input="{REQUEST_FILENAME}" pattern="\\\\uploads\\\\"')) +
          `<rule name="lower"><match url="^l/.*[A-Z]" ignoreCase="false"/><action ${redirect('{ToLower:{URL}}')}/></rule>` +
          `<rule name="rest"><match url="^(l|any|aXb)" negate="true"/><action type="CustomResponse" statusCode="410"/></rule>`,
      ),
    );
    await site.check({
      '/W/a/b.htm?q': '301 http://site.test/b/a?q#top',
      '/a.b': '307 http://cdn.test/x',
      '/aXb': 404,
      '/all?b=2&a=x%20y': '301 http://site.test/x%20y/2',
      '/any?%C3%A9': 403,
      '/any': 404,
      '/uploads/a': 403,
      '/l/Big': '301 http://site.test/l/big',
      '/l/big': 404,
      '/other': 410,
    });
    await site.check({ '/any': 403 }, { 'x-bad-robot': '1' });
  });

  it('look up maps in any letter case', async () => {
    const lookUp = (input) => conditions('', `input="${input}" pattern="(.+)"`);
    const site = await iisSite(
      rules(
        rule('.*', `${redirect('{C:1}')} appendQueryString="false"`, lookUp('{Old Pages:{REQUEST_URI}}')) +
          rule('.*', rewrite('{C:1}'), lookUp('{inner:{URL}}')) +
          rule('^lang/(.*)', rewrite('{Lang:{R:1}}')),
        `<rewriteMaps>
          <rewriteMap name="Old Pages"><add key="/Old.asp?id=1" value="https://new.test/a%20b?c=d"/></rewriteMap>
          <rewriteMap name="Inner"><add key="/café" value="/show?tab=a%20b"/></rewriteMap>
          <rewriteMap name="Lang" defaultValue="en|}" ignoreCase="false"><add key="de" value="german"/></rewriteMap>
        </rewriteMaps>`,
      ),
      '',
      { settings: { upstream: app.url } },
    );
    await site.check({
      '/old.ASP?id=1': '301 https://new.test/a%20b?c=d',
      '/old.asp?id=2': '/old.asp?id=2',
      '/caf%C3%A9?x': '/show?tab=a%20b&x',
      '/lang/de': '/german',
      '/lang/DE': '/en%7c%7d',
    });
  });

  it('answer with a text, or exempt a path from later rules', async () => {
    const site = await iisSite(
      rules(
        rule(
          '^health/(.*)',
          `type="CustomResponse" statusCode="200" statusReason="OK" statusDescription='{"up":"{R:1}"}'`,
        ) +
          rule('^open', 'type="None"') +
          rule('.*', FORBID),
      ),
      'open.txt a.txt',
    );
    await site.check({ '/health/<b>': '{"up":"<b>"}', '/open.txt': 'open.txt', '/a.txt': 403 });
    expect((await site.get('/health/x')).headers).to.include({
      'content-type': 'text/plain; charset=utf-8',
      'x-content-type-options': 'nosniff',
    });
  });

  it('proxy to a URL with its own host name, and set variables and headers', async () => {
    const variables = (xml) => `<serverVariables>${xml}</serverVariables>`;
    const site = await iisSite(
      rules(
        rule(
          '^api/noted',
          'type="None"',
          variables(
            '<set name="HTTP_X_NOTE" value="for {HTTP_HOST}"/><set name="RESPONSE_X_SEEN" value="1"/>',
          ),
          '',
        ) +
          rule(
            '^api/(.*)',
            rewrite(`${app.url}/{Version}/{R:1}`),
            variables('<set name="Version" value="v2"/>'),
          ) +
          rule('^host', rewrite(`${app.url}/`), variables('<set name="HTTP_HOST" value="chosen.test"/>')) +
          rule(
            '^arr/(.*)',
            rewrite(`{C:1}://127.0.0.1:${app.port}/{R:1}`),
            conditions('', 'input="{CACHE_URL}" pattern="^(https?)://"'),
          ) +
          rule('.*', FORBID, conditions('', 'input="{HTTP_X_NOTE}" pattern="bad"')),
      ),
    );
    await site.check({
      '/api/a%20b%3F?q=%26': '/v2/a%20b%3F?q=%26',
      '/api/noted': '/v2/noted for site.test',
      '/arr/x': '/x',
    });
    expect(app.seen.at(-1).headers.host).to.equal(`127.0.0.1:${app.port}`);
    await site.check({ '/host': '/' });
    expect(app.seen.at(-1).headers.host).to.equal('chosen.test');
    await site.check({ '/x': 403 }, { 'x-note': 'bad' });
    expect((await site.get('/api/noted')).headers).to.include({ 'x-seen': '1' });
    expect((await site.get('/api/other')).headers).not.to.have.property('x-seen');
  });

  it("are relative to their folder, follow the parent's, and can drop them", async () => {
    const site = await iisSite(
      rules(rule('secret', FORBID) + rule('^go/(.*)', rewrite('blog/{R:1}'))) +
        location('free', rules('<remove name="secret"/>')),
      'blog/index.html blog/draft.txt free/secret.txt',
      {
        files: {
          'blog/web.config': configuration(
            rules(
              rule('^draft', FORBID) +
                rule('^old$', redirect('new')) +
                rule('.*', rewrite('index.html'), MISSING),
            ),
          ),
        },
      },
    );
    await site.check({
      '/Blog/post/1': 'blog/index.html',
      '/blog/old': '301 http://site.test/blog/new',
      '/blog/secret': 403,
      '/go/draft.txt': 403,
      '/blogger': 404,
      '/free/secret.txt': 'free/secret.txt',
    });
  });
});

describe('<httpRedirect>', () => {
  afterEach(closeEngines);
  const moved = (attributes, xml = '') =>
    server(`<httpRedirect enabled="true" ${attributes}>${xml}</httpRedirect>`);

  it('appends the rest of the path, unless a location turns it off', async () => {
    const site = await iisSite(
      moved('destination="https://new.test/" httpResponseStatus="Permanent"') +
        location('stay', server('<httpRedirect enabled="false"/>')) +
        rules(rule('^rewritten', rewrite('other'))),
      'stay/a.txt',
    );
    await site.check({
      '/': '301 https://new.test/',
      '/a/b%20c?q': '301 https://new.test/a/b%20c',
      '/STAY/a.txt': 'stay/a.txt',
      '/rewritten': '301 https://new.test/other',
    });
  });

  it('takes variables, wildcards and childOnly', async () => {
    const site = await iisSite(
      location('old', moved('destination="https://new.test/in$S$Q" exactDestination="true"')) +
        location('whole', moved('destination="https://new.test$V?was=1&amp;$P" exactDestination="true"')) +
        location(
          'docs/a.html',
          moved('destination="b.html" exactDestination="true" httpResponseStatus="PermRedirect"'),
        ) +
        location('top', moved('destination="/top/sub" childOnly="true"')) +
        location(
          'w',
          moved(
            'exactDestination="true"',
            '<add wildcard="/a/*.php" destination="/php/$0"/><add wildcard="*.asp" destination="/"/>',
          ),
        ),
    );
    await site.check({
      '/Old/x/y?q=%20': '302 https://new.test/in/x/y?q=%20',
      '/old': '302 https://new.test/in',
      '/older': 404,
      '/whole/x?q': '302 https://new.test/whole/x?was=1&q',
      '/docs/a.html': '308 http://site.test/docs/b.html',
      '/top/x': '302 http://site.test/top/sub/x',
      '/top/sub/x': 404,
      '/w/a/b.php': '302 http://site.test/php/b',
      '/w/x/y.ASP': '302 http://site.test/',
      '/w/x.html': 404,
    });
  });
});
