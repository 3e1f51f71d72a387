import { once } from 'node:events';
import { mock } from 'node:test';
import { expect } from 'chai';
import { text } from '../../../test/support/data.ts';
import { closeEngines, engineWith } from '../../../test/support/engine.ts';
import { until } from '../../../test/support/until.ts';
import { answering, stopUpstreams, upstream } from '../../../test/support/upstream.ts';

describe("closing an engine's services", () => {
  afterEach(async () => {
    await closeEngines();
    mock.timers.reset();
    stopUpstreams();
  });

  it('closes the connections of requests and of health checks', async () => {
    const app = await upstream();
    // Only the engine may end a connection, and only because it is closed.
    app.server.keepAliveTimeout = 600_000;
    const { get, services } = engineWith({
      upstream: app.url,
      proxy: { health: { path: '/up', interval: '10m' } },
    });
    await get('/');
    await until(() => app.seen.length === 2);
    const sockets = app.seen.map(({ socket }) => socket);
    expect(sockets.map(({ destroyed }) => destroyed)).to.deep.equal([false, false]);
    await services.close();
    await until(() => sockets.every(({ destroyed }) => destroyed));
  });

  it('ends the compression threads', async () => {
    const app = await upstream(answering(text(2000)));
    const { get, services } = engineWith({
      upstream: app.url,
      pool: { inline: 0, threads: 1, timeout: '50s' },
    });
    const started = once(process, 'worker');
    expect((await get('/', { 'accept-encoding': 'gzip' })).outcome).to.equal('dynamic');
    const [thread] = await started;
    expect(thread.threadId).to.be.above(0);
    await services.close();
    expect(thread.threadId).to.equal(-1);
  });

  it('stops the load guard', async () => {
    const { services } = engineWith({});
    mock.timers.enable({ apis: ['setInterval'] });
    const { mock: observed } = mock.method(services.guard, 'observe');
    services.guard.watch(1, () => {}, services.signal);
    mock.timers.tick(500);
    await services.close();
    mock.timers.tick(5000);
    expect(observed.callCount()).to.equal(1);
  });
});
