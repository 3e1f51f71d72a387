// A @grpc/grpc-js client and server, with Bellows between them.
import { once } from 'node:events';
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { expect } from 'chai';
import { certificate } from '../support/certificate.ts';
import { noise } from '../support/data.ts';
import { gateway } from '../support/gateway.ts';
import { rejectionOf } from '../support/in-process.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';

const method = (path, requestStream, responseStream) => ({
  path,
  requestStream,
  responseStream,
  requestSerialize: Buffer.from,
  responseSerialize: Buffer.from,
  requestDeserialize: String,
  responseDeserialize: String,
});
const SERVICE = {
  unary: method('/test.Echo/Unary', false, false),
  download: method('/test.Echo/Download', false, true),
  upload: method('/test.Echo/Upload', true, false),
  chat: method('/test.Echo/Chat', true, true),
  elsewhere: method('/test.Down/Unary', false, false),
};
const Client = grpc.makeGenericClientConstructor(SERVICE, 'Echo');
const metadata = (fields) => {
  const all = new grpc.Metadata();
  for (const [name, value] of Object.entries(fields)) all.add(name, value);
  return all;
};

/** Its `calls` are those that it has received. */
async function startServer(credentials, port = 0) {
  const [server, calls] = [new grpc.Server(), []];
  server.addService(SERVICE, {
    unary(call, done) {
      calls.push(call);
      if (call.request === 'fail')
        done({ code: grpc.status.NOT_FOUND, details: 'no café', metadata: metadata({ why: 'gone' }) });
      else if (call.request !== 'wait')
        done(null, call.request, metadata({ 'sum-bin': call.metadata.get('id-bin')[0] ?? Buffer.of() }));
    },
    download(call) {
      for (let count = 0; count < Number(call.request); count++) call.write(`part ${count}`);
      call.emit('error', { code: grpc.status.DATA_LOSS, details: 'that was all' });
    },
    upload: async (call, done) => done(null, (await call.toArray()).join('+')),
    chat(call) {
      calls.push(call);
      call.sendMetadata(metadata({ greeting: 'hello' }));
      call.on('data', (message) => (message === 'bye' ? call.end() : call.write(message.toUpperCase())));
      call.on('end', () => call.end());
    },
  });
  return {
    server,
    calls,
    port: await promisify(server.bindAsync).call(server, `127.0.0.1:${port}`, credentials),
  };
}

for (const scheme of ['h2c', 'h2']) {
  describe(`gRPC over ${scheme}`, () => {
    let credentials, app, bellows, client;
    const unary = (...given) => promisify(client.unary).call(client, ...given);
    before(async () => {
      const { cert, pem } = certificate();
      const pair = { cert_chain: Buffer.from(pem.cert), private_key: Buffer.from(pem.key) };
      const { ServerCredentials } = grpc;
      credentials =
        scheme === 'h2' ? ServerCredentials.createSsl(null, [pair]) : ServerCredentials.createInsecure();
      app = await startServer(credentials, await freePort());
      bellows = await gateway(undefined, {
        upstream: `${scheme}://127.0.0.1:${app.port}`,
        routes: [{ prefix: '/test.Down/', to: `${scheme}://127.0.0.1:${await freePort()}` }],
        proxy: { cache: true, ...(scheme === 'h2' && { ca: cert }) },
      });
      const options = { 'grpc.enable_http_proxy': 0, 'grpc.ssl_target_name_override': 'localhost' };
      client =
        scheme === 'h2'
          ? new Client(
              `127.0.0.1:${bellows.port}`,
              grpc.credentials.createSsl(Buffer.from(bellows.ca)),
              options,
            )
          : new Client(`127.0.0.1:${bellows.plainPort}`, grpc.credentials.createInsecure(), options);
    });
    after(() => (client.close(), app.server.forceShutdown(), bellows.stop()));

    it('passes unary calls, with binary metadata both ways', async () => {
      const id = Buffer.of(0, 255, 10);
      const call = client.unary('hi', metadata({ 'id-bin': id }), () => {});
      const [status] = await once(call, 'status');
      expect([status.code, status.metadata.get('sum-bin')]).to.deep.equal([grpc.status.OK, [id]]);
      const large = noise(1_500_000).toString('hex');
      expect((await unary(large)) === large).to.equal(true);
      const messages = Array.from({ length: 300 }, (_, index) => `call ${index}`);
      expect(await Promise.all(messages.map((message) => unary(message)))).to.deep.equal(messages);
    });

    it('passes an error that comes without a response', async () => {
      const { code, details, metadata: trailers } = await rejectionOf(unary('fail'));
      expect([code, details, trailers.get('why')]).to.deep.equal([
        grpc.status.NOT_FOUND,
        'no café',
        ['gone'],
      ]);
    });

    it("passes the server's stream, and the status after it", async () => {
      const parts = [];
      const [error] = await once(
        client.download('2000').on('data', (part) => parts.push(part)),
        'error',
      );
      expect([parts.length, parts.at(-1), error.code]).to.deep.equal([
        2000,
        'part 1999',
        grpc.status.DATA_LOSS,
      ]);
    });

    it("passes the client's stream", async () => {
      const joined = await new Promise((resolve) => {
        const call = client.upload((error, answer) => resolve(error ?? answer));
        call.write('a', () => call.write('b', () => call.end()));
      });
      expect(joined).to.equal('a+b');
    });

    it('passes metadata before any message, and then each message in turn, until either side ends', async () => {
      for (const finish of [(call) => call.end(), (call) => call.write('bye')]) {
        const call = client.chat();
        expect((await once(call, 'metadata'))[0].get('greeting')).to.deep.equal(['hello']);
        for (const word of ['ping', 'pong', 'ping']) {
          call.write(word);
          expect(await once(call, 'data')).to.deep.equal([word.toUpperCase()]);
        }
        finish(call);
        expect((await once(call, 'status'))[0].code).to.equal(grpc.status.OK);
      }
      await until(async () => (await bellows.metric('bellows_upstream_requests')) === 0);
    });

    it('passes a deadline and a cancellation on', async () => {
      const count = app.calls.length;
      const call = client.unary('wait', { deadline: Date.now() + 600_000 }, () => {});
      const seen = await until(() => app.calls[count]);
      expect(seen.getDeadline()).to.be.below(Infinity);
      call.cancel();
      await until(() => seen.cancelled);
      expect((await rejectionOf(unary('wait', { deadline: Date.now() + 50 }))).code).to.equal(
        grpc.status.DEADLINE_EXCEEDED,
      );
    });

    it('reports a server that is down as unavailable', async () => {
      expect((await rejectionOf(promisify(client.elsewhere).call(client, 'hi'))).code).to.equal(
        grpc.status.UNAVAILABLE,
      );
    });

    it('fails a stream whose server stops, and reaches the server that follows it', async () => {
      const call = client.chat().resume();
      await once(call, 'metadata');
      app.server.forceShutdown();
      expect((await once(call, 'error'))[0].code).to.equal(grpc.status.INTERNAL);
      app = await startServer(credentials, app.port);
      expect(await unary('back')).to.equal('back');
    });
  });
}
