// Runs one TLS configuration on Debian's Apache, on Bellows, and on Bellows after `import`.
import { X509Certificate } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { internalRequest, tlsVariables } from '@bellows/http';
import { authority, hashedFolder, issue, revocationList } from '../support/authority.ts';
import { run, serve } from '../support/bellows.ts';
import { request } from '../support/client.ts';
import { folder, write } from '../support/folder.ts';
import { freePort, launch } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { secureGet, type SecureAnswer, type SecureOptions } from '../support/secure-client.ts';
import { until } from '../support/until.ts';

const MODULES = 'mpm_event authz_core dir headers http2 mime rewrite socache_shmcb ssl';
const CERTBOT_OPTIONS = `SSLEngine on
SSLProtocol all -SSLv2 -SSLv3 -TLSv1 -TLSv1.1
SSLCipherSuite ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256:ECDHE-ECDSA-CHACHA20-POLY1305
SSLHonorCipherOrder off
SSLSessionTickets off
SSLOptions +StrictRequire`;
const VARIABLES = [
  ...'S_DN S_DN_CN S_DN_O S_DN_OU S_DN_OU_1 S_DN_Email S_DN_UID I_DN I_DN_CN M_VERSION M_SERIAL V_START V_END V_REMAIN A_KEY SAN_DNS_1 SAN_Email_0 SAN_OTHER_msUPN_0 VERIFY'
    .split(' ')
    .map((name) => `SSL_CLIENT_${name}`),
  ...'PROTOCOL CIPHER CIPHER_USEKEYSIZE TLS_SNI SESSION_RESUMED SERVER_S_DN SERVER_I_DN_CN'
    .split(' ')
    .map((name) => `SSL_${name}`),
];
const TLS_12 = { maxVersion: 'TLSv1.2' } as const;

/** Apache's workers run as another user. */
function opened(path: string): string {
  chmodSync(path, 0o755);
  return path;
}

describe('TLS beside Apache', () => {
  let apache, servers, ports: { plain: number; secure: number }[], clients, serverCertificate;

  before(async () => {
    requirePrograms({ apache2: 'apache2', openssl: 'openssl' });
    const [root, other] = [authority('root'), authority('other')];
    const middle = authority('middle', root);
    serverCertificate = issue('/CN=server', middle);
    const ada = issue(
      '/C=DE/O=Müller, Söhne \\+ Co/OU=one/OU=two/CN=Ada+UID=a1/emailAddress=a@a.test',
      root,
      ['subjectAltName=DNS:a.test,DNS:b.test,email:a@a.test,otherName:msUPN;UTF8:ada@corp.test'],
    );
    const revoked = issue('/CN=revoked', root);
    clients = {
      nobody: {},
      ada: ada.pem,
      revoked: revoked.pem,
      deep: issue('/CN=deep', middle).pem,
      stranger: issue('/CN=stranger', other).pem,
      selfSigned: issue('/CN=self').pem,
    };
    const ca = `SSLCACertificateFile ${root.cert}`;
    const sites = {
      open: '',
      variables: `SSLOptions +StdEnvVars\nHeader always set Strict-Transport-Security max-age=1 env=HTTPS\nHeader set X-Plain 1 env=!HTTPS
        RewriteEngine On\nRewriteCond %{ENV:HTTPS} on\nRewriteRule ^ - [F]
        Header set X-Seen "%{HTTPS}e %{SSL_PROTOCOL}e %{HTTPS}s %{REMOTE_ADDR}s %{HTTP_HOST}s"`,
      certbot: `Include certbot.conf\nSSLCertificateChainFile ${middle.cert}`,
      old: 'SSLProtocol -all +tlsv1.2\nSSLHonorCipherOrder on\nSSLCipherSuite ECDHE-ECDSA-CHACHA20-POLY1305:HIGH',
      modern: 'SSLProtocol TLSv1.3\nSSLCipherSuite TLSv1.3 TLS_CHACHA20_POLY1305_SHA256',
      curve: 'SSLOpenSSLConfCmd Curves secp384r1:prime256v1',
      require: `${ca}\nSSLVerifyClient require`,
      optional: `${ca}\nSSLVerifyClient optional`,
      any: `${ca}\nSSLVerifyClient optional_no_ca\nSSLVerifyDepth 2`,
      deep: `SSLCACertificatePath ${opened(hashedFolder(root.cert))}\nSSLVerifyClient require\nSSLVerifyDepth 2`,
      other: `SSLCACertificateFile ${other.cert}\nSSLVerifyClient require`,
      crl: `${ca}\nSSLVerifyClient require\nSSLCARevocationFile ${revocationList(root, revoked)}\nSSLCARevocationCheck chain`,
      unchecked: `${ca}\nSSLVerifyClient require\nSSLCARevocationFile ${revocationList(root, revoked)}`,
      paths: `${ca}\n<Location /in>\nSSLVerifyClient require\n</Location>\n<Location /any>\nSSLVerifyClient optional_no_ca\n</Location>`,
      htaccess: `${ca}\n<Directory />\nAllowOverride AuthConfig\n</Directory>`,
    };
    const files = opened(
      folder({
        ...Object.fromEntries(['', 'in/', 'any/', 'own/', 'tls/'].map((path) => [`${path}a.txt`, path])),
        'own/.htaccess': 'SSLVerifyClient require\nSSLVerifyDepth 2',
      }),
    );
    const configFor = ({ plain, secure }, more = ''): string => {
      const home = opened(folder({ 'certbot.conf': CERTBOT_OPTIONS }));
      const lines = [
        ...MODULES.split(' ').map(
          (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
        ),
        `ServerRoot ${home}\nDefaultRuntimeDir .\nPidFile pid\nErrorLog error.log\nUser nobody\nGroup nogroup`,
        `ServerName main.test\nTypesConfig /etc/mime.types\nDocumentRoot ${files}\nProtocols h2 http/1.1`,
        `Listen 127.0.0.1:${plain}\nListen 127.0.0.1:${secure}\n${more}`,
        `Define APACHE_RUN_DIR ${home}\nInclude /etc/apache2/mods-available/ssl.conf`,
        '<Directory />\nAllowOverride None\n</Directory>\n<Location /tls>\nSSLRequireSSL\n</Location>',
        ...Object.entries(sites).map(
          ([name, directives]) => `<VirtualHost *:${secure}>
            ServerName ${name}.test
            SSLEngine on
            SSLCertificateFile ${serverCertificate.cert}
            SSLCertificateKeyFile ${serverCertificate.key}
            ${directives}
            </VirtualHost>`,
        ),
      ];
      write(home, { 'httpd.conf': `${lines.join('\n')}\n` });
      return join(home, 'httpd.conf');
    };
    const pair = async () => ({ plain: await freePort(), secure: await freePort() });
    ports = [await pair(), await pair(), await pair()];
    const shown = VARIABLES.map((name) => `Header set ${name} %{${name}}s`).join('\n');
    apache = launch('apache2', ['-DFOREGROUND', '-f', configFor(ports[0], shown)], { detached: true });
    const imported = await run(['import', configFor(ports[2])]);
    expect(imported.code, imported.stderr).to.equal(0);
    servers = await Promise.all(
      [configFor(ports[1]), join(folder({ 'b.yaml': imported.stdout }), 'b.yaml')].map((file, index) =>
        serve(undefined, { args: ['--config', file, '--no-warm'], port: ports[index + 1].plain, keep: true }),
      ),
    );
    await until(() => request(ports[0].plain, '/')).catch(() =>
      expect.fail(`Apache did not start: ${apache.output.stderr}`),
    );
  });
  after(() =>
    Promise.all([...(servers ?? []).map((each) => each.stop()), apache?.child.kill() && apache.ended]),
  );

  /** Returns the view that all three have in common. */
  async function alike<T>(
    site: string,
    path: string,
    options: SecureOptions,
    view: (answer: SecureAnswer) => T,
  ) {
    const [theirs, ...ours] = await Promise.all(
      ports.map(({ secure }) =>
        secureGet(secure, path, { servername: `${site}.test`, ...options }).then(view),
      ),
    );
    const label = JSON.stringify([site, path, { ...options, key: undefined, cert: nameOf(options) }]);
    expect(ours, label).to.deep.equal([theirs, theirs]);
    return theirs;
  }
  const nameOf = ({ cert }: SecureOptions) =>
    Object.keys(clients).find((name) => clients[name].cert === cert);
  const isServed = ({ status }: SecureAnswer): boolean => status === 200;

  async function admitted(site: string, path: string, options: SecureOptions): Promise<string> {
    const names: string[] = [];
    for (const name of Object.keys(clients))
      if (await alike(site, path, { ...clients[name], ...options }, isServed)) names.push(name);
    return names.join(' ');
  }

  it('agrees on the version and the cipher for each site on one port', async () => {
    const terms = ({ status, protocol, cipher }: SecureAnswer) => [status, protocol, cipher];
    const ciphers = 'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:ECDHE-ECDSA-AES256-GCM-SHA384';
    const offers = [
      { ciphers },
      { ciphers, ...TLS_12 },
      { ciphers: 'ECDHE-ECDSA-CHACHA20-POLY1305:ECDHE-ECDSA-AES128-GCM-SHA256', ...TLS_12 },
      { ciphers: 'ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-CHACHA20-POLY1305', ...TLS_12 },
      { ciphers: 'TLS_AES_256_GCM_SHA384', minVersion: 'TLSv1.3' },
    ] as const;
    for (const site of ['open', 'certbot', 'old', 'modern'])
      for (const offer of offers) await alike(site, '/a.txt', offer, terms);
    expect(await alike('modern', '/a.txt', TLS_12, isServed)).to.equal(false);
  });

  it("keeps to a site's curves, though it is not the first on its port", async () => {
    const servedWith = (ecdhCurve: string) =>
      Promise.all(
        ports.map(({ secure }) =>
          secureGet(secure, '/a.txt', { servername: 'curve.test', ecdhCurve }).then(isServed),
        ),
      );
    expect(await servedWith('secp384r1')).to.deep.equal([true, true, true]);
    expect((await servedWith('X25519')).slice(1)).to.deep.equal([false, false]);
  });

  it('sends the chain file', async () => {
    expect(await alike('certbot', '/a.txt', {}, ({ chain }) => chain)).to.deep.equal(['server', 'middle']);
  });

  for (const [protocol, options] of Object.entries({
    'TLS 1.3': {},
    'TLS 1.2': TLS_12,
    'HTTP/2': { http2: true },
  })) {
    it(`admits the same clients to a site over ${protocol}`, async () => {
      const expected = {
        require: 'ada revoked',
        optional: 'nobody ada revoked',
        any: 'nobody ada revoked deep stranger selfSigned',
        deep: 'ada revoked deep',
        other: 'stranger',
        crl: 'ada',
        unchecked: 'ada revoked',
      };
      for (const [site, names] of Object.entries(expected))
        expect(await admitted(site, '/a.txt', options), site).to.equal(names);
    });
  }

  // Apache renegotiates here, which Node's client can do only in TLS 1.2.
  it('admits the same clients to a path and a folder', async () => {
    expect(await admitted('paths', '/a.txt', TLS_12)).to.equal(Object.keys(clients).join(' '));
    expect(await admitted('paths', '/in/a.txt', TLS_12)).to.equal('ada revoked');
    expect(await admitted('paths', '/any/a.txt', TLS_12)).to.equal('nobody ada revoked stranger selfSigned');
    expect(await admitted('htaccess', '/own/a.txt', TLS_12)).to.equal('ada revoked deep');
  });

  it("answers 421 for a site whose settings are not the connection's", async () => {
    for (const [site, client] of [['open'], ['other', clients.stranger]]) {
      const options = { ...client, authority: 'require.test' };
      expect(await alike(site, '/a.txt', options, ({ status }) => status)).to.equal(421);
    }
    expect(await alike('', '/a.txt', { servername: '', authority: 'require.test' }, isServed)).to.equal(
      false,
    );
  });

  it('honours SSLRequireSSL', async () => {
    for (const { plain } of ports) expect((await request(plain, '/tls/a.txt')).status).to.equal(403);
    expect(await alike('open', '/tls/a.txt', {}, isServed)).to.equal(true);
  });

  it("lets header rules read HTTPS and mod_ssl's variables", async () => {
    const view = ({ headers }) =>
      ['strict-transport-security', 'x-plain', 'x-seen'].map((name) => headers[name]);
    expect(await alike('variables', '/a.txt', {}, view)).to.deep.equal([
      'max-age=1',
      undefined,
      'on TLSv1.3 on 127.0.0.1 variables.test',
    ]);
  });

  it("gives mod_ssl's variables the same values", async () => {
    for (const [name, clientStatus, error] of [
      ['ada', 'verified'],
      ['stranger', 'unverified', 'UNABLE_TO_VERIFY_LEAF_SIGNATURE'],
      ['selfSigned', 'unverified', 'DEPTH_ZERO_SELF_SIGNED_CERT'],
      ['nobody', 'rejected'],
    ] as const) {
      const { cert } = clients[name];
      const answer = await secureGet(ports[0].secure, '/a.txt', { servername: 'any.test', ...clients[name] });
      const handshake = {
        protocol: answer.protocol,
        cipher: answer.cipher,
        serverName: 'any.test',
        isResumed: false,
        client: cert && { x509: new X509Certificate(cert), error },
        clientStatus,
        serverCertificate: () => new X509Certificate(serverCertificate.pem.cert),
      };
      const ours = tlsVariables(internalRequest({ target: '/', headers: {}, connection: { handshake } }));
      expect(VARIABLES.map((each) => [each, ours.get(each.toUpperCase()) ?? '(null)'])).to.deep.equal(
        VARIABLES.map((each) => [each, answer.headers[each.toLowerCase()]]),
      );
    }
  });
});
