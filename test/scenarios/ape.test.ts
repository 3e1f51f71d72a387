// What Apache itself cannot be compared on: Helicon Ape's modules, certificates, and files that change.
import { Agent } from 'node:https';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';

describe("Ape's directives", () => {
  const page = text(3000);
  const root = folder({
    'gz/a.css': page,
    'gz/a.png': page,
    'gz/a.odd': page,
    'gz/no.css': page,
    'own/a.txt': 'own',
    'own/rules.txt': '',
    'links/a.html': 'HTTP://origin.server/x',
  });
  const [files, { cert, key, pem }] = [folder({ 'hello.txt': 'hello' }), certificate()];
  let app, file, server, securePort;
  before(async () => {
    [app, securePort] = [await upstream(), await freePort()];
    const config = String.raw`
      Listen 127.0.0.1:80
      Listen 127.0.0.1:${securePort}
      DocumentRoot "${root}"
      AccessFileName .htaccess rules.txt
      ProxyPass /app ${app.url}
      XSendFilePath ${files}
      ReplaceFilterDefine revproxy CaseIgnore intype=text/html
      ReplacePattern revproxy "(http|https)://origin.server/" "\1://revproxy/"
      HeaderReplacePattern revproxy Set-Cookie "domain=server.com" "domain=revproxy.com"
      RequestHeaderPattern Cookie " UID=0815" " UID=007"
      <Location /links>
        SetEnv mod_replace revproxy
        SetEnv content-type windows-1251
      </Location>
      <Location /app>
        XSendFile On
        SetInputFilter   DEFLATE
      </Location>
      <Directory ${root}/gz>
        mod_gzip_on Yes
        mod_gzip_item_include mime ^text/.*
        mod_gzip_item_include file \.odd$
        mod_gzip_item_exclude uri /no\.
        mod_gzip_item_exclude reqheader "User-Agent: Old"
      </Directory>
      <Directory ${root}/own>
        AllowOverride All
      </Directory>
      <VirtualHost *:${securePort}>
        SSLEngine on
        SSLCertificateFile ${cert}
        SSLCertificateKeyFile ${key}
        Header set Vary *
      </VirtualHost>`;
    file = join(folder({ 'httpd.conf': config }), 'httpd.conf');
    server = await serve(undefined, {
      args: ['--config', file],
      keep: true,
    });
  });
  after(() => server.stop().then(stopUpstreams));

  it('compresses by mod_gzip items', async () => {
    const codings = await Promise.all(
      [['a.css'], ['a.odd'], ['a.png'], ['no.css'], ['a.css', 'Old']].map(
        async ([name, agent = 'New']) =>
          (await server.get(`/gz/${name}`, accepting('br', { 'user-agent': agent }))).coding,
      ),
    );
    expect(codings).to.deep.equal(['br', 'br', 'identity', 'identity', 'identity']);
  });

  it('replaces text and headers, inflates a request, and sends a file', async () => {
    expect(String((await server.get('/links/a.html')).body)).to.equal('HTTP://revproxy/x');
    app.handler = (asked, response) =>
      echo(asked, response.setHeader('set-cookie', 'a=1; Domain=server.com'));
    const response = await server.get(
      '/app/',
      { cookie: 'a=1; UID=0815', 'content-encoding': 'gzip' },
      { method: 'POST', body: encode(page, 'gzip') },
    );
    expect([
      echoed(response).body,
      echoed(response).headers.cookie,
      response.headers['set-cookie'],
    ]).to.deep.equal([String(page), 'a=1; UID=007', ['a=1; domain=revproxy.com']]);
    app.handler = answering('', { 'x-sendfile': join(files, 'hello.txt') });
    expect(String((await server.get('/app/out.php')).body)).to.equal('hello');
  });

  it('serves a virtual host over TLS', async () => {
    expect(
      (
        await request(
          securePort,
          '/own/a.txt',
          {},
          { protocol: 'https:', agent: new Agent({ ca: pem.cert }) },
        )
      ).headers.vary,
    ).to.equal('*');
  });

  it('follows an .htaccess as it changes, never opens for a broken one, and never serves it', async () => {
    for (const [content, status] of [
      ['Deny from all', 403],
      ['Deny from 10.1.', 200],
      ['RewriteRule a b [X]\nDeny from 10.1.', 500],
      ['Require valid-user', 500],
      ['', 200],
    ]) {
      write(root, { 'own/.htaccess': content });
      expect((await server.get('/own/a.txt')).status, content).to.equal(status);
    }
    expect(server.output.stdout).to.include('.htaccess:1: RewriteRule');
    write(root, { 'own/.htaccess': Buffer.from('# gesch\xfctzt\nNonsense', 'latin1') });
    expect(await run(['check', '--config', file])).to.satisfy(
      ({ code, stderr }) => code === 1 && stderr.includes('.htaccess:2: Nonsense'),
    );
    write(root, { 'own/.htaccess': '' });
    expect((await server.get('/own/rules.txt')).status).to.equal(404);
  });
});
