import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { text } from '../support/data.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { until } from '../support/until.ts';
import { bytesOf, put, valueOf, valuesOf, wireUpstream } from '../support/wire.ts';

describe("an upstream's response, byte by byte", () => {
  const page = text(5120).toString('latin1');
  const head = (status, ...lines) => [`HTTP/1.1 ${status} X`, ...lines, '', ''].join('\r\n');
  let app, server;
  before(async () => {
    app = await wireUpstream();
    server = await gateway(undefined, { upstream: app.url, proxy: { retries: 0 } });
  });
  after(() => server.stop().then(app.stop));

  for (const protocol of PROTOCOLS)
    describe(`over ${protocol}`, () => {
      /** `answer` is the upstream's bytes, or a function that writes them. */
      function through(answer, options, target = '/') {
        app.handler = typeof answer === 'string' ? (_, socket) => put(socket, answer) : answer;
        return server.ask(protocol, target, options);
      }
      /** The upstream sends `first`, and calls `finish` at once, or else when the client has the headers. */
      function inTwoSteps(first, finish, isLate) {
        const headArrived = Promise.withResolvers();
        const answer = async (_, socket) => {
          await put(socket, first);
          if (isLate) await headArrived.promise;
          await finish(socket);
        };
        return through(answer, { onHead: headArrived.resolve });
      }
      const lastConnection = () => app.seen.at(-1).connection;

      it('breaks off when a body with no length ends in a reset, and not when it ends in a close', async () => {
        for (const isLate of [false, true]) {
          const endingWith = (method) =>
            inTwoSteps(head(200, 'Content-Type: text/html') + page, (socket) => socket[method](), isLate);
          const reset = await endingWith('resetAndDestroy');
          expect(reset.isComplete && reset.status === 200, isLate ? 'late' : 'at once').to.equal(false);
          expect(await endingWith('end')).to.include({ status: 200, body: page, isComplete: true });
        }
      });

      it('has no body after 304, 204 and HEAD, whatever its headers say', async () => {
        for (const [status, method, line] of [
          [304, 'GET', 'Content-Length: 5120'],
          [304, 'GET', 'Trailer: X-Sum'],
          [304, 'GET', 'Transfer-Encoding: chunked'],
          [204, 'GET', 'Trailer: X-Sum'],
          [200, 'HEAD', 'Content-Length: 5120'],
          [200, 'HEAD', 'Transfer-Encoding: chunked\r\nTrailer: X-Sum'],
        ]) {
          expect(await through(head(status, line), { method }), line).to.include({
            status,
            body: '',
            isComplete: true,
          });
          const used = lastConnection();
          expect(await through(`${head(200, 'Content-Length: 2')}ok`), line).to.include({ body: 'ok' });
          expect(lastConnection(), line).to.equal(used);
        }
      });

      it("keeps its headers' bytes, whenever the body comes", async () => {
        const values = [
          bytesOf('attachment; filename="résumé à 日本.pdf"'),
          'attachment; filename="r\xe9sum\xe9"',
        ];
        for (const value of values)
          for (const [framing, body] of [
            ['Content-Length: 2', 'ok'],
            ['Transfer-Encoding: chunked', '2\r\nok\r\n0\r\n\r\n'],
          ])
            for (const isLate of [false, true]) {
              const response = await inTwoSteps(
                head(200, framing, `Content-Disposition: ${value}`, `X-Name: ${value}`),
                (socket) => put(socket, body),
                isLate,
              );
              expect(response.body).to.equal('ok');
              for (const name of ['content-disposition', 'x-name'])
                expect(valuesOf(response.fields, name)).to.deep.equal([value]);
            }
      });

      it('is read without the spaces around a value', async () => {
        const answer =
          head(200, 'Content-Type: text/html \t', 'ETag: "v1"  ', 'Content-Length: 5120 ') + page;
        expect(valueOf((await through(answer)).fields, 'etag')).to.equal('"v1"');
        const { fields } = await through(answer, { fields: [['Accept-Encoding', 'gzip']] });
        expect(valueOf(fields, 'etag')).to.equal('W/"v1~gzip"');
      });

      it('passes with a fault that cannot move its end', async () => {
        for (const answer of [
          `${head(200, 'Content-Length: 2', 'Content-Length: 2')}ok`,
          `${head(200, 'Content-Length: 2, 2')}ok`,
          'HTTP/1.1 200 OK\nContent-Length: 2\n\nok',
          'HTTP/1.1 200\r\nX-Folded: a\r\n b\r\nContent-Length: 2\r\n\r\nok',
          `${head(100)}${head(200, 'Content-Length: 2')}ok`,
        ])
          expect(await through(answer), answer).to.include({ status: 200, body: 'ok', isComplete: true });
      });

      it('is a 502 where its end is in doubt, or its status is outside 100 to 599', async () => {
        const packed = gzipSync(page).toString('latin1');
        for (const answer of [
          `${head(200, 'Content-Length: 2', 'Content-Length: 3')}ok!`,
          `${head(200, 'Content-Length: 2', 'Transfer-Encoding: chunked')}2\r\nok\r\n0\r\n\r\n`,
          `${head(200, 'Transfer-Encoding: gzip, chunked')}${packed.length.toString(16)}\r\n${packed}\r\n0\r\n\r\n`,
          `${head(200, 'Content-Length : 2')}ok`,
          head(999, 'Content-Length: 0'),
          head(600, 'Content-Length: 0'),
        ])
          expect((await through(answer)).status, answer).to.equal(502);
      });

      it('never gives its surplus bytes to the next request', async () => {
        const forged = `${head(200, 'Content-Length: 6')}forged`;
        await through(`${head(200, 'Content-Length: 2')}ok${forged}`);
        expect((await through(`${head(200, 'Content-Length: 4')}mine`)).body).to.equal('mine');
      });

      it('arrives when it refuses an upload that is under way', async () => {
        const body = 'x'.repeat(20_000_000);
        for (const framing of ['Content-Length: 9', 'X-Length: none'])
          for (let turn = 0; turn < 3; turn++) {
            const response = await through(
              (_, socket) =>
                put(socket, `${head(413, framing, 'Connection: close')}too large`).then(() =>
                  socket.destroy(),
                ),
              { method: 'POST', body },
            );
            expect(response, framing).to.include({ status: 413, body: 'too large', isComplete: true });
          }
      });

      it("has the 200's Vary on a 304 and a 206, and its ETag on a 304", async () => {
        const date = 'Thu, 01 Jan 2026 00:00:00 GMT';
        const validators = ['ETag: "v1"', `Last-Modified: ${date}`];
        const application = ({ method, fields }, socket) => {
          if (valueOf(fields, 'if-none-match')?.includes('"v1"') || valueOf(fields, 'if-modified-since'))
            return put(socket, head(304, ...validators));
          const common = [...validators, 'Content-Type: text/html'];
          if (valueOf(fields, 'range'))
            return put(
              socket,
              head(206, ...common, 'Content-Range: bytes 0-1/5120', 'Content-Length: 2') + page.slice(0, 2),
            );
          return put(socket, head(200, ...common, 'Content-Length: 5120') + (method === 'HEAD' ? '' : page));
        };
        const get = async (target, ...fields) => {
          const response = await through(
            application,
            { fields: [['Accept-Encoding', 'gzip'], ...fields] },
            target,
          );
          return [response.status, valueOf(response.fields, 'vary'), valueOf(response.fields, 'etag')];
        };
        const [, vary, tag] = await get('/seen');
        expect([vary, tag]).to.deep.equal(['Accept-Encoding', 'W/"v1~gzip"']);
        // Another node may have sent the 200.
        for (const target of ['/seen', '/unseen']) {
          expect(await get(`${target}`, ['Range', 'bytes=0-1'])).to.deep.equal([206, vary, '"v1"']);
          expect(await get(target, ['If-None-Match', tag])).to.deep.equal([304, vary, tag]);
          expect(await get(target, ['If-Modified-Since', date])).to.deep.equal([304, vary, tag]);
        }
      });

      it("has the upstream's own address mapped in Refresh and Link, as in Location", async () => {
        const lines = [
          `Location: ${app.url}/a`,
          `Refresh: 0; url=${app.url}/a`,
          `Link: <${app.url}/a>; rel=next`,
        ];
        const { fields } = await through(head(302, ...lines, 'Content-Length: 0'));
        expect(['location', 'refresh', 'link'].map((name) => valueOf(fields, name))).to.deep.equal([
          '/a',
          '0; url=/a',
          '</a>; rel=next',
        ]);
      });
    });

  it('breaks off with a reset for an HTTP/1.0 client, with TLS as without', async () => {
    const address = { host: '127.0.0.1', ca: server.ca, ALPNProtocols: ['http/1.0'] };
    for (const [open, port] of [
      [connect, server.plainPort],
      [connectSecurely, server.port],
    ]) {
      app.handler = (_, socket) => put(socket, `${head(200, 'Transfer-Encoding: chunked')}4\r\nhalf\r\n`);
      const client = open({ ...address, port });
      client.write('GET / HTTP/1.0\r\n\r\n');
      let received = '';
      client.on('data', (chunk) => (received += chunk));
      await until(() => received.endsWith('half'));
      app.seen.at(-1).socket.destroy();
      expect(await once(client, 'end').catch(({ code }) => code)).to.equal('ECONNRESET');
    }
  });
});
