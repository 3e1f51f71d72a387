// What a web.config hides and restricts.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { closeEngines } from '../support/engine.ts';
import { fastCgiServer, output } from '../support/fastcgi.ts';
import { configuration, iisSite, location, security, server } from '../support/iis.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const filtering = (xml, attributes = '') =>
  security(`<requestFiltering ${attributes}>${xml}</requestFiltering>`);
const aspNet = (xml) => `<system.web><authorization>${xml}</authorization></system.web>`;
const handlers = (xml, attributes = '') => server(`<handlers ${attributes}>${xml}</handlers>`);
const from = (remoteAddress, more = {}) => ({ connection: { remoteAddress, localPort: 8080, ...more } });

describe('access to an IIS site', () => {
  afterEach(closeEngines);
  after(stopUpstreams);

  it('never includes its configuration, by any spelling, link or rewrite', async () => {
    const site = await iisSite(
      filtering('<hiddenSegments><clear/></hiddenSegments><fileExtensions><clear/></fileExtensions>') +
        '<connectionStrings configSource="Secrets.xml"/>' +
        server(
          '<staticContent><mimeMap fileExtension=".*" mimeType="text/plain"/></staticContent><rewrite><rules configSource="conf\\RULES.xml"/></rewrite>',
        ),
      'other.config bin/a.txt secrets.xml web.config.gz',
      {
        files: {
          'sub/Web.config': configuration(''),
          'conf/rules.xml':
            '<rules><rule name="a"><match url="^leak"/><action type="Rewrite" url="web.config"/></rule></rules>',
        },
      },
    );
    symlinkSync('web.config', join(site.root, 'link.txt'));
    const hidden =
      '/web.config /WEB.CONFIG /web%2Econfig /web.config/ /sub/web.config /web.config.gz /link.txt /LINK.txt /leak /conf/rules.xml /secrets.xml';
    await site.check({
      ...Object.fromEntries(hidden.split(' ').map((path) => [path, 404])),
      '/other.config': 'other.config',
      '/bin/a.txt': 'bin/a.txt',
    });
  });

  it('keeps hidden segments and denied extensions from files and from an upstream', async () => {
    const app = await upstream(answering('app'));
    const site = await iisSite(
      filtering(
        '<hiddenSegments><add segment="Private"/></hiddenSegments><fileExtensions><add fileExtension=".txt" allowed="false"/></fileExtensions>',
      ) +
        location(
          'tools',
          filtering(
            '<hiddenSegments><remove segment="BIN"/></hiddenSegments><fileExtensions><remove fileExtension=".txt"/></fileExtensions>',
          ),
        ),
      'App_Data/a.xml tools/bin/a.txt a.txt',
      { settings: { upstream: app.url } },
    );
    await site.check({
      '/app_data/a.xml': 404,
      '/x/private/y': 404,
      '/private;a/y': 404,
      '/web.config.': 404,
      '/Program.CS': 404,
      '/a.txt': 404,
      '/privateer': 'app',
      '/tools/bin/a.txt': 'tools/bin/a.txt',
    });
  });

  it('allows only listed extensions and verbs', async () => {
    const site = await iisSite(
      filtering(
        '<fileExtensions allowUnlisted="false"><add fileExtension=".html" allowed="true"/><add fileExtension="." allowed="true"/></fileExtensions><verbs allowUnlisted="false"><add verb="GET" allowed="true"/></verbs>',
      ) +
        location(
          'open',
          filtering(
            '<fileExtensions allowUnlisted="true"/><verbs allowUnlisted="true"><add verb="PUT" allowed="false"/></verbs>',
          ),
        ),
      'index.html a.css open/a.css',
    );
    await site.check({
      '/': 'index.html',
      '/a.css': 404,
      'OPTIONS /': 404,
      '/open/a.css': 'open/a.css',
      'OPTIONS /open/a.css': 204,
      'PUT /open/a.css': 404,
    });
  });

  it('refuses sequences and long requests', async () => {
    const site = await iisSite(
      filtering(
        `
        <denyUrlSequences><add sequence=".."/><add sequence="_old"/></denyUrlSequences>
        <alwaysAllowedUrls><add url="keep_old.txt"/></alwaysAllowedUrls>
        <denyQueryStringSequences><add sequence="&lt;script"/><add sequence="drop table"/></denyQueryStringSequences>
        <alwaysAllowedQueryStrings><add queryString="q=drop table"/></alwaysAllowedQueryStrings>
        <requestLimits maxUrl="30" maxQueryString="20" maxAllowedContentLength="5">
          <headerLimits><add header="X-Long" sizeLimit="3"/></headerLimits>
        </requestLimits>
        <filteringRules><filteringRule name="robots" scanUrl="false" scanQueryString="true">
          <scanHeaders><add requestHeader="User-Agent"/></scanHeaders>
          <appliesTo><add fileExtension=".txt"/></appliesTo>
          <denyStrings><add string="Leech"/></denyStrings>
        </filteringRule></filteringRules>`,
        'allowHighBitCharacters="false"',
      ) + location('twice', filtering('', 'allowDoubleEscaping="true"')),
      `a.txt a.css a_old.txt keep_old.txt é.txt %41.txt twice/%41.txt ${'x'.repeat(30)}.txt`,
    );
    await site.check({
      '/x/../a.txt': 404,
      '/x/%2e%2e/a.txt': 404,
      '/a%5FOLD.txt': 404,
      '/keep_old.txt': 'keep_old.txt',
      '/a.txt?%3CSCRIPT': 404,
      '/a.txt?x=drop+table': 404,
      '/a.txt?q=drop%20table': 'a.txt',
      [`/a.txt?${'x'.repeat(20)}`]: 'a.txt',
      [`/a.txt?${'x'.repeat(21)}`]: 404,
      [`/${'x'.repeat(30)}.txt`]: 404,
      '/%C3%A9.txt': 404,
      '/%2541.txt': 404,
      '/twice/%2541.txt': 'twice/%41.txt',
      '/a.txt?leech': 404,
    });
    await site.check({ '/a.txt': 404, '/a.css': 'a.css' }, { 'user-agent': 'a LEECH' });
    await site.check({ '/a.txt': 431 }, { 'x-long': '1234' });
    await site.check({ 'POST /a.txt': 413 }, { 'content-length': '6' }, { body: (async function* () {})() });
  });

  it('is what an anonymous user would get, in any letter case and through links', async () => {
    const site = await iisSite(
      location(
        'Admin',
        security(
          '<authorization><remove users="*" roles="" verbs=""/><add accessType="Allow" roles="Admins"/></authorization>',
        ),
      ) +
        location(
          'Admin/help',
          security('<authorization><add accessType="Allow" users="?"/></authorization>'),
        ) +
        location('members', aspNet('<allow users="ada"/><deny users="?"/>')) +
        location('members/login.html', aspNet('<allow users="*"/>')) +
        location(
          'read',
          security('<authorization><add accessType="Deny" users="*" verbs="POST, put"/></authorization>'),
        ) +
        location(
          'staff',
          security('<authentication><anonymousAuthentication enabled="false"/></authentication>'),
        ) +
        location('basic', security('<authentication><basicAuthentication enabled="true"/></authentication>')),
      'admin/index.html admin/help/a.txt administer.txt members/a.txt members/login.html read/a.txt staff/a.txt basic/a.txt Deep/er/a.txt',
      { files: { 'Deep/WEB.CONFIG': configuration(location('ER', aspNet('<deny users="*"/>'))) } },
    );
    symlinkSync('admin', join(site.root, 'link'));
    await site.check({
      '/admin/': 403,
      '/ADMIN/index.html': 403,
      '/LINK/Index.html': 403,
      '/admin/help/a.txt': 'admin/help/a.txt',
      '/administer.txt': 'administer.txt',
      '/members/a.txt': 403,
      '/members/login.html': 'members/login.html',
      '/read/a.txt': 'read/a.txt',
      'PUT /read/a.txt': 403,
      '/staff/a.txt': 403,
      '/basic/a.txt': 403,
      '/deep/er/a.txt': 403,
    });
    expect(site.notices.join()).to.include('cannot check Windows or ASP.NET logins');
  });

  it('is decided for the requested path and for the rewritten one', async () => {
    const app = await upstream(answering('app'));
    const site = await iisSite(
      location('admin', security('<ipSecurity allowUnlisted="false"/>')) +
        server(
          '<rewrite><rules><rule name="a" stopProcessing="true"><match url="^door"/><action type="Rewrite" url="admin/a.txt"/></rule><rule name="b"><match url=".*"/><action type="Rewrite" url="front"/></rule></rules></rewrite>',
        ),
      'admin/a.txt',
      { settings: { upstream: app.url } },
    );
    await site.check({ '/shop': 'app', '/Admin/users': 403, '/admin;x/users': 403, '/door': 403 });
  });

  it('goes by the first address entry that matches, and by TLS', async () => {
    const site = await iisSite(
      security(`<ipSecurity allowUnlisted="false">
        <add ipAddress="10.0.0.9"/><add ipAddress="10.0.0.0" subnetMask="255.255.0.0" allowed="true"/><add ipAddress="::1" allowed="true"/>
      </ipSecurity>`) +
        location(
          'open',
          security(
            '<ipSecurity allowUnlisted="true"><clear/></ipSecurity><access sslFlags="Ssl, SslNegotiateCert"/>',
          ),
        ) +
        location('cert', security('<access sslFlags="Ssl,SslRequireCert"/>')),
      'a.txt open/a.txt cert/a.txt',
    );
    for (const [address, expected] of Object.entries({
      '10.0.0.9': 403,
      '10.0.7.1': 'a.txt',
      '::1': 'a.txt',
      '10.1.0.1': 403,
    }))
      await site.check({ '/a.txt': expected, '/open/a.txt': 403 }, {}, from(address));
    await site.check({ '/open/a.txt': 'open/a.txt' }, {}, from('10.0.0.9', { encrypted: true }));
    await site.check({ '/cert/a.txt': 403 }, {}, from('10.0.0.1', { encrypted: true }));
  });

  it('never includes a file that a handler would have run or refused', async () => {
    const site = await iisSite(
      handlers(`
        <add name="iisnode" path="server.js" verb="*" modules="iisnode"/>
        <add name="perl" path="*.tcl" verb="GET,POST" modules="CgiModule"/>
        <add name="routes" path="*." verb="*" type="System.Web.Handlers.TransferRequestHandler"/>
        <add name="xml" path="*.xml" verb="*" type="System.Web.HttpForbiddenHandler"/>`) +
        location('maps', handlers('<remove name="xml"/>')) +
        location('none', handlers('<clear/>')) +
        location('drop', handlers('', 'accessPolicy="Write"')),
      'server.js client.js a.tcl a.xml maps/a.xml none/a.txt drop/a.txt Views/a.html',
      {
        files: {
          'Views/web.config': configuration(
            handlers('<add name="b" path="*" verb="*" type="System.Web.HttpNotFoundHandler"/>'),
          ),
        },
      },
    );
    await site.check({
      '/SERVER.js': 403,
      '/client.js': 'client.js',
      '/a.tcl': 403,
      '/a.xml': 403,
      '/maps/a.xml': 'maps/a.xml',
      '/none/a.txt': 403,
      '/drop/a.txt': 403,
      '/views/a.html': 404,
    });
  });

  it('runs no PHP where its handler is removed, or scripts are not allowed', async () => {
    const php = await fastCgiServer((socket) => socket.write(output('Content-Type: text/plain\r\n\r\nran')));
    const site = await iisSite(
      location('a', handlers('<remove name="PHP_via_FastCGI"/>')) +
        location('b', handlers('<clear/><add name="files" path="*" verb="*" modules="StaticFileModule"/>')) +
        location('c', handlers('', 'accessPolicy="Read"')),
      'index.php a/x.php b/x.php c/x.php c/x.txt',
      { settings: { php: php.address } },
    );
    await site
      .check({
        '/': 'ran',
        '/missing': 404,
        '/a/x.php': 403,
        '/b/x.php': 403,
        '/c/x.php': 403,
        '/c/x.txt': 'c/x.txt',
      })
      .finally(php.stop);
  });

  it("leaves all of an ASP.NET Core site's paths to the upstream, but those for static files", async () => {
    const app = await upstream(answering('app'));
    const xml = handlers(
      '<add name="css" path="*.css" verb="*" modules="StaticFileModule"/><add name="aspNetCore" path="*" verb="*" modules="AspNetCoreModuleV2"/>',
    );
    const site = await iisSite(
      `<location path="." inheritInChildApplications="false">${xml}</location>`,
      'appsettings.json index.html a.css',
      { settings: { upstream: app.url } },
    );
    await site.check({ '/appsettings.json': 'app', '/': 'app', '/api/x': 'app', '/a.css': 'a.css' });
  });
});
