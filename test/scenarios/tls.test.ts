import { once } from 'node:events';
import { connect } from 'node:http2';
import { Agent } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { run, serve } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { decode, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { secureGet } from '../support/secure-client.ts';
import { until } from '../support/until.ts';
import { echo, stopUpstreams, upstream } from '../support/upstream.ts';

describe('TLS and HTTP/2', () => {
  const [{ cert, key, pem }, files] = [certificate(), { 'a.html': text(20_000), 'large.bin': text(2e6) }];
  let app, server, session, plainPort;
  async function h2(headers, body) {
    const stream = session.request(headers, { endStream: body === undefined });
    if (body !== undefined) stream.end(body);
    const [received] = await once(stream, 'response');
    return {
      headers: received,
      body: decode(await buffer(stream), received['content-encoding'] ?? 'identity'),
    };
  }
  before(async () => {
    [app, plainPort] = [await upstream(), await freePort()];
    server = await serve(folder(files), {
      args: ['--upstream', app.url],
      settings: { tls: { cert, key }, listen: [{ port: plainPort }] },
      keep: true,
    });
    session = connect(`https://localhost:${server.port}`, { ca: pem.cert, host: '127.0.0.1' });
  });
  after(() => server.stop().then(stopUpstreams));

  it('serves files over HTTP/2, over HTTP/1.1 in TLS, and on a plain port', async () => {
    for (const [name, source] of Object.entries(files)) {
      expect((await h2({ ':path': `/${name}`, ...accepting('br') })).body.equals(source)).to.equal(true);
      const secure = await server.get(`/${name}`, accepting('br'), {
        protocol: 'https:',
        agent: new Agent({ ca: pem.cert }),
      });
      expect([
        secure.body.equals(source),
        (await request(plainPort, `/${name}`)).body.equals(source),
      ]).to.deep.equal([true, true]);
    }
  });

  it('gives a site that is bound to an address its own certificate', async () => {
    const own = certificate('bound.test');
    const bound = await serve(folder(files), {
      settings: {
        host: '127.0.0.2',
        tls: { cert, key },
        sites: [{ address: '127.0.0.3' }, { address: '127.0.0.2', tls: { cert: own.cert, key: own.key } }],
      },
    });
    const { status, chain } = await secureGet(bound.port, '/a.html', { host: '127.0.0.2' });
    await bound.stop();
    expect([status, chain[0]]).to.deep.equal([200, 'bound.test']);
  });

  it('proxies HTTP/2 requests', async () => {
    app.handler = (request, response) => echo(request, response.setHeader('set-cookie', ['a=1', 'b=2']));
    const { headers, body } = await h2(
      { ':path': '/form', ':method': 'POST', cookie: ['x=1', 'y=2'], ...accepting('zstd') },
      String(text(5000)),
    );
    expect(headers).to.deep.include({ 'content-encoding': 'zstd', 'set-cookie': ['a=1', 'b=2'] });
    expect(JSON.parse(body).body).to.equal(String(text(5000)));
    expect(JSON.parse(body).headers).to.include({
      host: `localhost:${server.port}`,
      'x-forwarded-proto': 'https',
      cookie: 'x=1; y=2',
      via: '2 bellows',
    });
  });

  it('passes a break on as a break, in both directions', async () => {
    app.handler = (_, response) => response.write(text(2e6), () => response.destroy());
    expect(await h2({ ':path': '/broken' }).catch(({ code }) => code)).to.equal('ERR_HTTP2_STREAM_ERROR');

    Object.assign(app, { handler: echo, seen: [] });
    const upload = session.request({ ':path': '/upload', ':method': 'POST' }).on('error', () => {});
    upload.write('half');
    await until(() => app.seen.length);
    upload.destroy(new Error('gone'));
    await until(() => app.seen[0].destroyed);
    expect(app.seen[0].complete).to.equal(false);
  });

  it('names a key that does not fit', async () => {
    const { stderr } = await run(['check'], { settings: { tls: { cert, key: certificate().key } } });
    expect(stderr).to.include('tls.cert: the certificate does not belong to the key');
  });
});
