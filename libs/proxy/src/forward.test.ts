import { Readable } from 'node:stream';
import { mock } from 'node:test';
import { expect } from 'chai';
import { HttpError, parseTarget } from '@bellows/http';
import { rejectionOf, requestFor } from '../../../test/support/in-process.ts';
import { closeRouters, routerWith } from '../../../test/support/router.ts';
import { answering, echo, stopUpstreams, upstream } from '../../../test/support/upstream.ts';
import { UpstreamError } from './client.ts';
import { forward } from './forward.ts';

const breaking = ({ socket }) => socket.destroy();
const streamed = () => Readable.from([Buffer.from('body')]);

/** Returns the reply or the `HttpError`, and the upstreams. The first attempt goes to the first of them. */
function send(apps, parts = {}, proxy = {}, prepare = () => {}) {
  const { router, config } = routerWith({ upstream: apps.map(({ url }) => url), proxy });
  prepare(router.fallback.balancer.upstreams);
  return forward(
    requestFor('/', {}, parts),
    { target: parseTarget('/'), headers: {} },
    router.fallback,
    config,
  );
}

const statusOf = (sending) =>
  sending.then(
    ({ status }) => status,
    (error) => (error instanceof HttpError ? error.status : Promise.reject(error)),
  );
const start = (...handlers) => Promise.all(handlers.map((handler) => upstream(handler)));
const counts = (apps) => apps.map(({ seen }) => seen.length);

/** Makes an upstream's client report `error`, for failures that a socket would take real time to show. */
function failWith({ client }, error, hasStarted) {
  return mock.method(client, 'send', (_, handler) => {
    queueMicrotask(() => handler.onError(error));
    return { hasStarted, abort() {} };
  }).mock;
}

describe('forwarding a request', () => {
  afterEach(() => {
    closeRouters();
    stopUpstreams();
  });

  it('tries the next upstream when no connection can be made, even with a streamed POST', async () => {
    const apps = await start(echo, echo);
    apps[0].stop();
    const reply = await send(apps, { method: 'POST', body: streamed() });
    expect(JSON.parse(reply.body)).to.include({ method: 'POST', body: 'body' });
  });

  for (const [name, parts, isRepeated] of [
    ['a GET', () => ({}), true],
    ['a PUT whose body is in memory', () => ({ method: 'PUT', body: Buffer.from('body') }), true],
    ['a PUT whose body is streamed', () => ({ method: 'PUT', body: streamed() }), false],
    ['a POST', () => ({ method: 'POST' }), false],
    ['a PATCH', () => ({ method: 'PATCH' }), false],
  ]) {
    it(`${isRepeated ? 'repeats' : 'does not repeat'} ${name} when the connection breaks`, async () => {
      const apps = await start(breaking, echo);
      expect(await statusOf(send(apps, parts()))).to.equal(isRepeated ? 200 : 502);
      expect(counts(apps)).to.deep.equal([1, Number(isRepeated)]);
    });
  }

  for (const retries of [0, 2]) {
    it(`gives up after ${retries} retries when proxy.retries says so`, async () => {
      const apps = await start(breaking);
      expect(await statusOf(send(apps, {}, { retries }))).to.equal(502);
      expect(counts(apps)).to.deep.equal([1 + retries]);
    });
  }

  it('connects only once to each upstream that refuses', async () => {
    let sends;
    const refuse = (all) =>
      (sends = all.map((each) => failWith(each, new UpstreamError('connect', 'refused'), false)));
    expect(await statusOf(send(await start(echo, echo), {}, { retries: 5 }, refuse))).to.equal(502);
    expect(sends.map((each) => each.callCount())).to.deep.equal([1, 1]);
  });

  it('answers 504 for a late upstream, and tries no other', async () => {
    const apps = await start(echo, echo);
    const delay = ([first]) => failWith(first, new UpstreamError('timeout', 'late'), true);
    expect(await statusOf(send(apps, {}, {}, delay))).to.equal(504);
    expect(counts(apps)).to.deep.equal([0, 0]);
  });

  it("passes an upstream's own 503 on, and tries no other", async () => {
    const apps = await start(answering('busy', {}, 503), echo);
    expect(String((await send(apps)).body)).to.equal('busy');
    expect(counts(apps)).to.deep.equal([1, 0]);
  });

  it('ends with 499 when the client leaves, and tries no other', async () => {
    let removeRequest;
    const apps = await start(() => removeRequest(), echo);
    const onDisconnect = (listener) => ((removeRequest = listener), () => {});
    expect(await statusOf(send(apps, { onDisconnect }))).to.equal(499);
    expect(counts(apps)).to.deep.equal([1, 0]);
  });

  it("fails with the error of the request's own body", async () => {
    const error = new HttpError(413);
    const body = (async function* () {
      yield Buffer.from('start');
      throw error;
    })();
    expect(await rejectionOf(send(await start(echo), { method: 'PUT', body }))).to.equal(error);
  });

  it('keeps only the headers that a client needs when proxy.errors replaces the body', async () => {
    const apps = await start(answering('trace', { 'retry-after': '9', 'x-debug': '1' }, 503));
    const error = await rejectionOf(send(apps, {}, { errors: [503] }));
    expect(error).to.deep.include({ status: 503, headers: { 'retry-after': '9' } });
  });
});
