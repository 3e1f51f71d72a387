import { once } from 'node:events';
import { connect, createServer as createHttp2 } from 'node:http2';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { constants } from 'node:zlib';
import { expect } from 'chai';
import express from 'express';
import { accepting } from '../support/client.ts';
import { decode, decoder, noise, text } from '../support/data.ts';
import { entriesIn } from '../support/folder.ts';
import { closing, host, isolated, library, stopHosts } from '../support/library.ts';
import { until } from '../support/until.ts';

const { compression } = await library('express');
const page = text(20_000);
const GZIP = accepting('gzip');
const sendPage = (_, response) => response.type('html').send(page);

async function start(handler, own = {}) {
  const { options, metric } = isolated();
  const app = express().set('env', 'test');
  app.use(closing(compression({ ...options, ...own }))).use(handler);
  return { ...(await host(app)), metric, cacheDir: options.cache.dir };
}

describe('compression()', () => {
  afterEach(stopHosts);

  it("sends a whole body in the client's coding, with its length", async () => {
    const app = await start(sendPage);
    for (const coding of ['zstd', 'br', 'gzip', 'deflate', 'identity']) {
      const response = await app.get('/', accepting(coding));
      expect(response).to.deep.include({ coding, body: page });
      expect(response.headers).to.include({
        vary: 'Accept-Encoding',
        'content-length': String(response.raw.length),
      });
    }
    const head = await app.get('/', GZIP, { method: 'HEAD' });
    expect(head).to.deep.include({ coding: 'gzip', raw: Buffer.alloc(0) });
  });

  it('compresses a repeated body once, and then sends its best variant', async () => {
    const app = await start(sendPage);
    const first = await app.get('/', accepting('br'));
    const best = await until(async () => {
      const response = await app.get('/', accepting('br'));
      return response.raw.length < first.raw.length && response;
    });
    expect(best.body).to.deep.equal(page);
    const count = (mode) => app.metric('bellows_compressions_total', { mode });
    expect([(await count('inline')) + (await count('pool')), await count('background')]).to.deep.equal([
      1, 1,
    ]);
  });

  it("stores no body that a later middleware's cookie or the request's credentials make private", async () => {
    const app = await start((request, response) => {
      const { writeHead } = response;
      delete request.headers.authorization;
      // As on-headers does it, for a session.
      response.writeHead = (...args) => {
        if (request.path === '/session') response.setHeader('set-cookie', ['a=1', 'b=2']);
        return writeHead.apply(response, args);
      };
      response.type('html').send(text(5000, request.path));
    });
    for (let round = 0; round < 5; round++) {
      expect((await app.get('/session', GZIP)).headers['set-cookie']).to.deep.equal(['a=1', 'b=2']);
      await app.get('/token', { ...GZIP, authorization: 'Bearer x' });
    }
    await until(
      async () =>
        (await app.get('/public', GZIP)) && (await app.metric('bellows_requests_total', { outcome: 'hit' })),
    );
    expect(entriesIn(app.cacheDir)).to.have.length(1);
  });

  it('stores no body that a session mounted before it makes private', async () => {
    const { options, metric } = isolated();
    const session = (request, response, next) => {
      const { writeHead } = response;
      response.writeHead = (...args) =>
        writeHead.apply(request.path === '/session' ? response.set('set-cookie', 'a=1') : response, args);
      next();
    };
    const app = await host(
      express().use(session, closing(compression(options)), (request, response) =>
        response.type('html').send(text(5000, request.path)),
      ),
    );
    for (let round = 0; round < 5; round++) await app.get('/session', GZIP);
    await until(
      async () =>
        (await app.get('/public', GZIP)) && (await metric('bellows_requests_total', { outcome: 'hit' })),
    );
    expect(entriesIn(options.cache.dir)).to.have.length(1);
  });

  it('ignores writes after the end', async () => {
    const app = await start((request, response) => {
      sendPage(request, response).write('late');
      response.end('later');
    });
    expect((await app.get('/', GZIP)).body).to.deep.equal(page);
  });

  it("works on node:http2's responses", async () => {
    const middleware = closing(compression(isolated().options));
    const server = createHttp2((request, response) =>
      middleware(request, response, () => {
        response.setHeader('content-type', 'text/html');
        if (request.url === '/stream') response.flushHeaders();
        response.end(page);
      }),
    );
    await once(closing(server).listen(0, '127.0.0.1'), 'listening');
    const session = closing(connect(`http://127.0.0.1:${server.address().port}`));
    for (const path of ['/', '/stream'])
      expect(decode(await buffer(session.request({ ':path': path, ...GZIP })), 'gzip')).to.deep.equal(page);
  });

  it('leaves alone what is small, binary, encoded, partial or marked no-transform', async () => {
    const cases = {
      '/small': [200, { 'content-type': 'text/html' }, text(1000)],
      '/binary': [200, { 'content-type': 'image/png' }, page],
      '/untyped': [200, {}, page],
      '/encoded': [200, { 'content-type': 'text/html', 'content-encoding': 'custom' }, page],
      '/partial': [206, { 'content-type': 'text/html', 'content-range': 'bytes 0-19999/30000' }, page],
      '/exact': [200, { 'content-type': 'text/html', 'cache-control': 'No-Transform' }, page],
      '/noise': [200, { 'content-type': 'text/html' }, noise(5000)],
    };
    const app = await start(({ path }, response) => {
      const [status, headers, body] = cases[path];
      response
        .status(status)
        .setHeaders(new Map(Object.entries(headers)))
        .end(body);
    });
    for (const [path, [status, , raw]] of Object.entries(cases)) {
      const response = await app.get(path, GZIP);
      expect(response, path).to.deep.include({ status, raw });
      expect(response.headers['content-length'], path).to.equal(String(raw.length));
    }
  });

  it('takes threshold, filter and enforceEncoding', async () => {
    const filter = (request, response) =>
      request.path === '/png' || (!request.get('x-plain') && compression.filter(request, response));
    const app = await start(
      (request, response) =>
        response.type(request.path.slice(1)).send(page.subarray(0, Number(request.query.size ?? 20_000))),
      { threshold: '2kb', filter, enforceEncoding: 'gzip' },
    );
    const codings = async (...requests) =>
      Promise.all(requests.map(async (args) => (await app.get(...args)).coding));
    expect(
      await codings(
        ['/html?size=2047'],
        ['/html?size=2048'],
        ['/png'],
        ['/jpg'],
        ['/html', { 'x-plain': 1 }],
        ['/html', accepting('identity')],
      ),
    ).to.deep.equal(['identity', 'gzip', 'gzip', 'identity', 'identity', 'identity']);
  });

  it("gives zlib's options to the encoder, for whole bodies and for streams", async () => {
    const sizeWith = async (options, coding, path) => {
      const app = await start((request, response) => {
        response.type('html');
        if (request.path === '/stream') response.flushHeaders();
        response.end(page);
      }, options);
      const response = await app.get(path, accepting(coding));
      expect(response).to.deep.include({ coding, body: page });
      return response.raw.length;
    };
    const quality = { brotli: { params: { [constants.BROTLI_PARAM_QUALITY]: 0 } } };
    for (const path of ['/', '/stream']) {
      const usual = await sizeWith({}, 'gzip', path);
      for (const worse of [
        { level: 1 },
        { strategy: constants.Z_HUFFMAN_ONLY },
        { windowBits: 9 },
        { memLevel: 1 },
      ])
        expect(await sizeWith(worse, 'gzip', path), JSON.stringify(worse)).to.be.above(usual);
      expect(await sizeWith(quality, 'br', path)).to.be.above(await sizeWith({}, 'br', path));
    }
  });

  it('sends what has been written at res.flush(), without waiting for its own interval', async () => {
    let writer;
    const app = await start((_, response) => (writer = response.type('html')), {
      compression: { dynamic: { flush: '1h' } },
    });
    for (const coding of ['gzip', 'br', 'zstd']) {
      writer = undefined;
      const opening = app.open('/', accepting(coding));
      await until(() => writer);
      writer.write('one');
      writer.flush();
      const decoded = (await opening).pipe(decoder(coding));
      expect(String(await once(decoded, 'data'))).to.equal('one');
      writer.write('two');
      writer.flush();
      expect(String(await once(decoded, 'data'))).to.equal('two');
      writer.end();
      await once(decoded, 'end');
    }
  });

  it('holds a writer back while its client reads nothing, and releases it when the client leaves', async () => {
    let [written, outcome] = [0, undefined];
    const endless = new Readable({ read: () => endless.push(noise(65_536, written++)) });
    const app = await start((_, response) => {
      pipeline(endless, response.type('html')).catch((error) => (outcome = error.code));
    });
    const response = await app.open('/', GZIP);
    // The source stands still for as long as a whole other response takes.
    const other = await start(sendPage);
    await until(async () => {
      const before = written;
      for (let turn = 0; turn < 20; turn++) await other.get('/');
      return written === before || written > 1000;
    });
    expect(written).to.be.below(1000);
    response.destroy();
    await until(async () => outcome && (await app.metric('bellows_encoder_streams')) === 0);
    expect(outcome).to.equal('ERR_STREAM_PREMATURE_CLOSE');
  });

  it('sends a long body whole, from a pipe or from one buffer that is reused after each callback', async () => {
    const parts = Array.from({ length: 40 }, (_, index) => text(100_000, index));
    const app = await start(async (request, response) => {
      response.type('html');
      if (request.path === '/pipe') return pipeline(Readable.from(parts), response);
      const reused = Buffer.alloc(100_000);
      for (const part of parts) await new Promise((resolve) => response.write(reused.fill(part), resolve));
      return response.end();
    });
    for (const path of ['/pipe', '/reused']) {
      const response = await app.get(path, accepting('zstd'));
      expect(response.coding).to.equal('zstd');
      expect(response.body.equals(Buffer.concat(parts)), path).to.equal(true);
    }
  });

  it('shows the response as sent while the pool works, and calls back at its end', async () => {
    const seen = {};
    const app = await start(
      (_, response) => {
        response.writeHead(201, 'Made', ['Content-Type', 'text/html', 'X-Two', 'a', 'X-Two', 'b']);
        response.end(page.toString('hex'), 'hex', () => (seen.finished = true));
        Object.assign(seen, { headersSent: response.headersSent, writableEnded: response.writableEnded });
        try {
          response.setHeader('content-length', 1);
        } catch ({ code }) {
          seen.error = code;
        }
        response.end('more');
      },
      { pool: { inline: 0, timeout: '1m' } },
    );
    const response = await app.open('/', GZIP);
    expect([response.statusCode, response.statusMessage]).to.deep.equal([201, 'Made']);
    expect(response.rawHeaders.join()).to.include('X-Two,a,X-Two,b');
    expect(decode(await buffer(response), 'gzip')).to.deep.equal(page);
    await until(() => seen.finished);
    expect(seen).to.deep.equal({
      finished: true,
      headersSent: true,
      writableEnded: true,
      error: 'ERR_HTTP_HEADERS_SENT',
    });
  });

  it('never lets a body that broke off look complete', async () => {
    const app = await start((_, response, next) => {
      response.type('html').write(page);
      next(new Error('the database has gone'));
    });
    expect(await app.get('/', GZIP).catch((error) => error.code)).to.equal('ECONNRESET');
  });

  it('keeps trailers, announced or not', async () => {
    const app = await start((request, response) => {
      response
        .writeHead(200, { 'content-type': 'text/html', ...request.query })
        .addTrailers({ 'x-sum': '7' });
      response.end(page);
    });
    for (const path of ['/?trailer=x-sum', '/'])
      expect(await app.get(path, GZIP)).to.deep.include({
        coding: 'gzip',
        body: page,
        trailers: { 'x-sum': '7' },
      });
  });

  it("keeps the application's revalidation working, with weak and with strong ETags", async () => {
    const app = await start((request, response) =>
      sendPage(request, request.path === '/strong' ? response.set('etag', '"v1"') : response),
    );
    for (const path of ['/weak', '/strong']) {
      const { etag } = (await app.get(path, GZIP)).headers;
      expect(etag).to.match(/^W\//);
      const again = await app.get(path, { ...GZIP, 'if-none-match': etag });
      expect([again.status, again.headers.etag, again.headers.vary]).to.deep.equal([
        304,
        etag,
        'Accept-Encoding',
      ]);
    }
  });

  it('passes on a target that a Bellows server would refuse', async () => {
    const app = await start(sendPage);
    expect(await app.get('/../%zz', GZIP)).to.deep.include({ status: 200, coding: 'gzip', body: page });
  });

  it('throws at set-up for a bad option, and names it', () => {
    const bad = [
      [{ level: 12 }, 'level: expected an integer from -1 to 9, not 12'],
      [{ threshold: '1 kilobyte' }, 'threshold: expected'],
      [{ treshold: 1 }, 'treshold: unknown option. Did you mean "threshold"?'],
      [{ filter: true }, 'filter: expected a function'],
      [{ brotli: { params: { 99: 1 } } }, 'brotli: expected'],
      [{ cache: { size: 'big' } }, 'cache.size: '],
      [{ redis: 'http://user:secret@host' }, /^(?!.*secret).*redis\.url/],
      [{ redis: new (class Redis {})() }, 'redis: expected a URL or plain settings, not Redis'],
      [{ registry: {} }, 'registry: expected a prom-client Registry'],
      [{ dictionary: { site: true } }, 'middleware has no site dictionary'],
      [{ rules: [] }, 'rules: unknown option'],
      ['gzip', 'the options must be an object'],
    ];
    for (const [options, message] of bad) expect(() => compression(options)).to.throw(TypeError, message);
  });
});
