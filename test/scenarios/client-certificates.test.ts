import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { authority, hashedFolder, issue, revocationList } from '../support/authority.ts';
import { run, serve } from '../support/bellows.ts';
import { request } from '../support/client.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { secureGet, type SecureOptions } from '../support/secure-client.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

describe('client certificates', () => {
  const [root, other, own] = [authority('root'), authority('other'), issue('/CN=server')];
  const [ada, revoked, stranger] = [
    issue('/CN=ada', root),
    issue('/CN=revoked', root),
    issue('/CN=ada', other),
  ];
  const tls = { cert: own.cert, key: own.key };
  const REQUIRE = { clientCertificate: { verify: 'require' } };
  const LARGE = 'x'.repeat(5e6);
  let server, plainPort: number;
  const get = (site: string, path: string, options: SecureOptions = {}) =>
    secureGet(server.port, path, { servername: site && `${site}.test`, ...options });
  const status = async (...args: Parameters<typeof get>) => (await get(...args)).status;

  before(async () => {
    let count = 0;
    const app = await upstream((_, response) =>
      response.writeHead(200, { 'cache-control': 'public, max-age=600' }).end(String(++count)),
    );
    const files = folder({
      'a.txt': 'a',
      'large.bin': LARGE,
      'in/a.txt': 'in',
      'either/a.txt': 'e',
      'tls/a.txt': 't',
    });
    symlinkSync(join(files, 'in/a.txt'), join(files, 'link.txt'));
    const trust = hashedFolder(root.cert, revocationList(root, revoked));
    plainPort = await freePort();
    server = await serve(files, {
      port: await freePort(),
      keep: true,
      settings: {
        tls,
        listen: [{ port: plainPort }],
        sites: [
          { names: 'open.test', default: true },
          { names: 'twin.test' },
          { names: 'closed.test', tls: { clientCa: trust, clientCrl: trust }, ...REQUIRE },
          { names: 'other.test', tls: { clientCa: other.cert }, ...REQUIRE },
          {
            names: 'paths.test',
            tls: { clientCa: root.cert },
            routes: [{ prefix: '/app', to: app.url, cache: true }],
            rules: [
              { directory: join(files, 'in'), ...REQUIRE },
              { path: '/', require: 'all' },
              { path: '/either', satisfy: 'any', ...REQUIRE },
              { path: '/tls', requireTls: true },
            ],
          },
        ],
      },
    });
  });
  after(() => server.stop().then(stopUpstreams));

  for (const [protocol, options] of Object.entries<SecureOptions>({
    'HTTP/1.1': {},
    'HTTP/2': { http2: true },
    'TLS 1.2': { maxVersion: 'TLSv1.2' },
  })) {
    const statuses = (site: string, path: string, more: SecureOptions = {}) =>
      Promise.all(
        [ada.pem, {}, stranger.pem].map((client) => status(site, path, { ...options, ...client, ...more })),
      );

    it(`guards a site and a folder over ${protocol}`, async () => {
      expect(await statuses('closed', '/a.txt')).to.deep.equal([200, 'refused', 'refused']);
      expect(await status('closed', '/a.txt', { ...options, ...revoked.pem })).to.equal('refused');
      expect((await get('closed', '/large.bin', { ...options, ...ada.pem })).body === LARGE).to.equal(true);
      expect(await statuses('paths', '/a.txt')).to.deep.equal([200, 200, 200]);
      for (const path of ['/in/a.txt', '/link.txt', '/either/a.txt'])
        expect(await statuses('paths', path), path).to.deep.equal([200, 403, 403]);
    });

    it(`takes no connection that was made for another site over ${protocol}`, async () => {
      for (const authority of ['closed.test', 'CLOSED.test.:443', 'paths.test']) {
        for (const site of ['open', '', 'unknown'])
          expect(await statuses(site, '/in/a.txt', { authority })).to.deep.equal([421, 421, 421]);
        expect(await status('other', '/in/a.txt', { ...options, ...stranger.pem, authority })).to.equal(421);
      }
      expect(await status('open', '/a.txt', { ...options, authority: 'twin.test' })).to.equal(200);
    });

    it(`resumes no session where it asks for certificates over ${protocol}`, async () => {
      const { session } = await get('open', '/a.txt', options);
      expect((await get('open', '/a.txt', { ...options, session })).isResumed).to.equal(true);
      expect(await status('closed', '/a.txt', { ...options, session })).to.equal('refused');
      for (const [site, client] of [['closed', ada] as const, ['other', stranger] as const]) {
        const first = await get(site, '/a.txt', { ...options, ...client.pem });
        expect(await status('closed', '/a.txt', { ...options, session: first.session })).to.equal('refused');
      }
    });
  }

  it('goes by the host in an absolute target', async () => {
    expect(await status('other', 'https://closed.test/a.txt', stranger.pem)).to.equal(421);
  });

  it('is closed on a plain port', async () => {
    const plain = async (host: string, path: string) => (await request(plainPort, path, { host })).status;
    expect(await status('paths', '/tls/a.txt')).to.equal(200);
    expect(await plain('paths.test', '/a.txt')).to.equal(200);
    expect(await plain('closed.test', '/a.txt')).to.equal(403);
    for (const path of ['/in/a.txt', '/tls/a.txt']) expect(await plain('paths.test', path)).to.equal(403);
  });

  it('shares no response with or from a client that has a certificate', async () => {
    const body = async (client = {}) => (await get('paths', '/app', client)).body;
    const [first, second, anonymous] = [await body(ada.pem), await body(ada.pem), await body()];
    const replays = await server.metric('bellows_ready_responses_total');
    await until(
      async () => (await body()) && (await server.metric('bellows_ready_responses_total')) > replays,
    );
    expect(await body()).to.equal(anonymous);
    expect(new Set([first, second, anonymous, await body(ada.pem)]).size).to.equal(4);
  });

  it('finds the name in a ClientHello that is split over records', async () => {
    const relay = createServer((client) => {
      const onward = connect(server.port, '127.0.0.1').on('error', () => {});
      client
        .on('error', () => {})
        .once('data', (hello: Buffer) => {
          for (const part of [hello.subarray(5, 7), hello.subarray(7, 60), hello.subarray(60)])
            onward.write(Buffer.from([22, 3, 1, part.length >> 8, part.length & 255, ...part]));
          client.pipe(onward).pipe(client);
        });
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const { port } = relay.address() as AddressInfo;
    const answer = await secureGet(port, '/a.txt', { servername: 'closed.test', ...ada.pem });
    relay.close();
    expect(answer.status).to.equal(200);
  });

  it('closes a connection that is not TLS, and goes on', async () => {
    for (const bytes of ['GET / HTTP/1.1\r\n\r\n', '\x16\x03\x01\x00\x05\x01\x00\x00\x01\x00', '\x16\x03'])
      await once(connect(server.port, '127.0.0.1').end(bytes, 'latin1').resume(), 'close');
    expect(await status('open', '/a.txt')).to.equal(200);
  });

  it('refuses what it cannot honour, with the line @slow', async () => {
    const refusals = {
      'SSLVerifyClient require': 'needs tls.clientCa',
      'SSLProtocol TLSv1.1': 'neither TLS 1.2 nor TLS 1.3',
      'SSLCipherSuite NONSENSE': 'selects no cipher',
      'SSLCipherSuite TLSv1.3 HIGH': 'not a cipher suite',
      'SSLOpenSSLConfCmd Curves round': 'not a list of groups',
      'SSLOpenSSLConfCmd VerifyMode Require': 'cannot pass VerifyMode',
      'SSLCARevocationCheck chain': 'needs SSLCARevocationFile',
      'SSLCipherSuite HIGH:@SECLEVEL=5': 'key too small',
      'SSLOCSPEnable on': 'no OCSP responder',
      [`SSLCACertificateFile ${own.key}`]: 'holds no certificate',
      [`SSLCertificateChainFile ${own.key}`]: 'holds no certificate',
    };
    const start = `<VirtualHost *:8443>\nSSLEngine on\nSSLCertificateFile ${own.cert}\nSSLCertificateKeyFile ${own.key}`;
    for (const [line, message] of Object.entries(refusals)) {
      const config = join(folder({ 'a.conf': `${start}\n${line}\n</VirtualHost>\n` }), 'a.conf');
      const { code, stderr } = await run(['check', '--config', config]);
      expect(code, line).to.equal(1);
      expect(stderr).to.match(new RegExp(`a.conf:5: ${line.split(' ')[0]}: .*${message}`));
    }
  });
});
