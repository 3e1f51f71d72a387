import { copyFileSync, rmSync } from 'node:fs';
import { Agent } from 'node:https';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { certificate, certificateVolume } from '../support/certificate.ts';
import { folder, write } from '../support/folder.ts';
import { closing, library, stopHosts } from '../support/library.ts';
import { secureGet } from '../support/secure-client.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('bellows reload', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('returns once the new settings serve, or names the mistake and exits with 1 @slow', async () => {
    const settings = (value) => `headers: [{ set: X-A, value: ${value} }]\nadmin: { token: t0ken }\n`;
    const cwd = folder({ 'bellows.yaml': settings('one') });
    const server = await serve(folder({ 'index.html': 'a' }), { cwd, args: ['--no-warm'] });
    const reload = (options) => run(['reload', '--admin-port', server.adminPort], options);
    const header = async () => (await server.get('/')).headers['x-a'];

    write(cwd, { 'bellows.yaml': `${settings('two')}log: { format: json }` });
    const done = await reload({ cwd });
    expect([done.code, await header()]).to.deep.equal([0, 'two']);
    expect(done.stdout).to.include(`Reloaded ${cwd}/bellows.yaml`);
    expect(done.stderr).to.equal('warn: log.format: no effect without log.access.\n');

    write(cwd, { 'bellows.yaml': `${settings('three')}wrokers: 2` });
    const [beside, elsewhere, unknown] = await Promise.all(
      [{ cwd }, { env: { BELLOWS_ADMIN_TOKEN: 't0ken' } }, {}].map(reload),
    );
    for (const { code, stderr } of [beside, elsewhere])
      expect(
        [code, /bellows\.yaml:3.*workers.*\n.*keeps its old settings/.test(stderr)],
        stderr,
      ).to.deep.equal([1, true]);
    expect([unknown.code, unknown.stderr.includes('admin.token'), await header()]).to.deep.equal([
      1,
      true,
      'two',
    ]);
  });

  it('says so when the port is not a server that can reload', async () => {
    const other = await upstream(answering('another program'));
    const { code, stderr } = await run(['reload', '--admin-port', other.port]);
    expect([code, stderr.includes(`no server answers at ${other.url}`)]).to.deep.equal([1, true]);
    expect(other.seen.map(({ method }) => method)).to.deep.equal(['GET']);
  });
});

describe('certificate files @slow', () => {
  afterEach(() => Promise.all([stopServers(), stopHosts()]).then(stopUpstreams));
  const nameAt = async (port, servername = 'localhost') =>
    (await secureGet(port, '/', { servername })).chain?.[0];

  for (const [kind, own] of Object.entries({ 'the same': {}, other: { versions: ['1.3'] } })) {
    it(`are picked up by running workers, where a site has ${kind} TLS settings`, async () => {
      const [main, site] = [certificateVolume('main-1'), certificateVolume('site-1')];
      const cwd = folder({
        'bellows.yaml': JSON.stringify({
          tls: main.tls,
          sites: [{ names: 'site.test', tls: { ...site.tls, ...own } }],
        }),
      });
      const server = await serve(folder({ 'index.html': 'a' }), { cwd, workers: 2, args: ['--no-warm'] });
      const names = async () => [await nameAt(server.port), await nameAt(server.port, 'site.test')].join();
      const workers = server.children('http');
      const agent = new Agent({
        keepAlive: true,
        maxSockets: 1,
        rejectUnauthorized: false,
        servername: 'site.test',
      });
      const kept = async () =>
        (await server.get('/', { host: 'site.test' }, { agent, protocol: 'https:' })).status;
      expect([await names(), await kept()]).to.deep.equal(['main-1,site-1', 200]);

      write(cwd, { 'bellows.yaml': 'an edit: [that is not finished' });
      main.renew('main-2');
      site.renew('site-2');
      await until(async () =>
        (await Promise.all(Array.from({ length: 8 }, names))).every((each) => each === 'main-2,site-2'),
      );
      expect([server.children('http'), await kept()]).to.deep.equal([workers, 200]);
      agent.destroy();
      const expiry = await server.metric('bellows_certificate_expiry_timestamp_seconds', {
        file: site.tls.cert,
      });
      expect(expiry - Date.now() / 1000).to.be.closeTo(2 * 86_400, 3600);

      for (const { pid } of workers) process.kill(pid, 'SIGKILL');
      expect(await until(() => nameAt(server.port))).to.equal('main-2');
    });
  }

  it('stay as they were while a certificate does not fit its key', async () => {
    const [{ cert, key }, next] = [certificate('old'), certificate('new')];
    const server = await serve(folder(), { settings: { tls: { cert, key } } });
    copyFileSync(next.cert, cert);
    await until(() =>
      server.output.stdout.includes('stay in use: tls.cert: the certificate does not belong to the key'),
    );
    expect(await nameAt(server.port)).to.equal('old');
    copyFileSync(next.key, key);
    await until(async () => (await nameAt(server.port)) === 'new');
  });

  it('are picked up for one site while those of others are broken', async () => {
    const pair = ({ cert, key }) => ({ cert, key });
    const [main, unfit, missing, good] = ['main', 'unfit', 'missing', 'good'].map((name) =>
      certificate(name),
    );
    const [chain, next] = [certificate('issuer').cert, certificate('next')];
    const sites = [
      { names: 'unfit.test', tls: { ...pair(unfit), chain } },
      // This pair is valid with the new key, but that key is the one that does not fit above.
      { names: 'sharing.test', tls: { cert: `${unfit.cert}.copy`, key: unfit.key } },
      { names: 'missing.test', tls: { ...pair(missing), clientCa: certificate('authority').cert } },
      { names: 'good.test', tls: pair(good) },
    ];
    copyFileSync(unfit.cert, sites[1].tls.cert);
    const cwd = folder({ 'bellows.yaml': JSON.stringify({ tls: pair(main), sites }) });
    const server = await serve(folder(), { cwd, args: ['--no-warm'] });
    const names = () =>
      Promise.all(['localhost', ...sites.map(({ names }) => names)].map((name) => nameAt(server.port, name)));
    const workers = server.children('http');

    for (const path of [main.key, missing.cert, sites[2].tls.clientCa]) rmSync(path);
    for (const path of [unfit.key, good.key]) copyFileSync(next.key, path);
    for (const path of [sites[1].tls.cert, good.cert]) copyFileSync(next.cert, path);
    await until(async () => (await nameAt(server.port, 'good.test')) === 'next');
    expect(await names()).to.deep.equal(['main', 'unfit', 'unfit', 'missing', 'next']);
    expect(server.children('http')).to.deep.equal(workers);
    for (const key of [
      'tls.key',
      'sites.0.tls.cert',
      'sites.1.tls.cert',
      'sites.2.tls.cert',
      'sites.2.tls.clientCa',
    ])
      await until(() => server.output.stdout.includes(`stay in use: ${key}: `));

    copyFileSync(next.cert, unfit.cert);
    await until(async () => (await names()).join() === 'main,next,next,missing,next');
  });

  it("take effect for an upstream's authority too", async () => {
    const [wrong, right] = [certificate(), certificate()];
    const app = await upstream(answering('app'), { tls: right.pem });
    const server = await serve(undefined, { settings: { upstream: app.url, proxy: { ca: wrong.cert } } });
    expect((await server.get('/')).status).to.equal(502);
    copyFileSync(right.cert, wrong.cert);
    await until(async () => (await server.get('/')).status === 200);
  });

  it("are picked up by the library's server", async () => {
    const { tls, renew } = certificateVolume('old');
    const settings = { port: 0, root: folder(), cache: { dir: folder() }, tls };
    const { port } = closing(await (await library('index')).serve(settings));
    expect(await nameAt(port)).to.equal('old');
    renew('new');
    await until(async () => (await nameAt(port)) === 'new');
  });
});
