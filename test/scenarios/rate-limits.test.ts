import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { basic, digest, htdigest, htpasswd } from '../support/logins.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const from = (address, headers = {}) => ({ 'x-forwarded-for': address, ...headers });
const tally = (responses) =>
  responses.reduce((counts, { status }) => ({ ...counts, [status]: (counts[status] ?? 0) + 1 }), {});
const times = (count, send) => Promise.all(Array.from({ length: count }, (_, index) => send(index)));

describe('rate limits', () => {
  let server, app;
  before(async () => {
    app = await upstream(answering('app'));
    const users = folder({
      basic: htpasswd('ada', 'secret', 'm') + htpasswd('bo', 'secret', 'm'),
      digest: htdigest('ada', 'Restricted', 'secret'),
    });
    const files = ['a.txt', 'free/a.txt', 'basic/a.txt', 'digest/a.txt', 'open/a.txt', 'real/index.html'];
    const login = (type, more = {}) => ({
      auth: { type, users: `${users}/${type}`, ...more },
      require: 'valid-user',
    });
    server = await serve(
      folder({ ...Object.fromEntries(files.map((name) => [name, name])), 'slow.html': 'Slow down' }),
      {
        workers: 2,
        args: ['--no-warm'],
        settings: {
          proxy: { trusted: ['127.0.0.1'] },
          routes: [{ prefix: '/app', to: app.url }],
          rewrites: [{ pattern: '^/search$', to: '/free/a.txt' }],
          errorDocuments: { 429: '/slow.html' },
          rateLimit: { rate: '1/h', burst: 10 },
          rules: [
            { path: '/app/login', rateLimit: '3/h' },
            { path: '/free', rateLimit: 'off' },
            { path: '/search', rateLimit: '2/h' },
            { path: '/old', rewrites: [{ pattern: '.', to: '/real/' }] },
            { path: '/basic', rateLimit: 'off', ...login('basic') },
            { path: '/digest', rateLimit: 'off', ...login('digest', { failureLimit: '2/h' }) },
            { path: '/open', rateLimit: 'off', ...login('basic', { failureLimit: 'off' }) },
          ],
        },
      },
    );
  });
  after(() => stopServers().then(stopUpstreams));

  it('hold for the node, for each client, on files that could be replayed', async () => {
    const responses = await times(40, () => server.get('/a.txt', from('192.0.2.1')));
    expect(tally(responses)).to.deep.equal({ 200: 10, 429: 30 });
    const { headers, body } = responses.find(({ status }) => status === 429);
    expect([String(body), Number(headers['retry-after'])]).to.satisfy(
      ([text, seconds]) => text === 'Slow down' && seconds > 3000 && seconds <= 3600,
    );
    expect(await server.metric('bellows_rate_limited_total', { limit: 'requests' })).to.equal(30);
    expect((await server.get('/a.txt', from('192.0.2.2'))).status).to.equal(200);
    expect(tally(await times(20, () => server.get('/free/a.txt', from('192.0.2.1'))))).to.deep.equal({
      200: 20,
    });
    // Only the hop that the trusted proxy has added counts.
    expect((await server.get('/a.txt', from('192.0.2.9, 192.0.2.1'))).status).to.equal(429);
  });

  it('count every spelling of a limited path, and keep refused requests from the upstream', async () => {
    const statuses = [];
    for (const path of [
      '/app/login',
      '/app/LOGIN',
      '/app//login/',
      '/app/login;x',
      '/app/%6cogin',
      '/app/other',
    ])
      statuses.push((await server.get(path, from('192.0.2.3'), { method: 'POST' })).status);
    expect([statuses, app.seen.length]).to.deep.equal([[200, 200, 200, 429, 429, 200], 4]);
  });

  it('count a rewritten request once, and by the path that the client asked for', async () => {
    expect(tally(await times(3, () => server.get('/search', from('192.0.2.4'))))).to.deep.equal({
      200: 2,
      429: 1,
    });
    expect(tally(await times(12, () => server.get('/old', from('192.0.2.4'))))).to.deep.equal({
      200: 10,
      429: 2,
    });
  });

  it('stop password guessing by default, and keep a user who is logged in', async () => {
    const get = (address, user, password, path = '/basic/a.txt') =>
      server.get(path, from(address, basic(user, password)));
    expect(tally(await times(30, () => server.get('/basic/a.txt', from('192.0.2.5'))))).to.deep.equal({
      401: 30,
    });
    expect(tally(await times(30, () => get('192.0.2.5', 'ada', 'secret')))).to.deep.equal({ 200: 30 });
    // One more may pass for each 15 s that the guesses take.
    const guesses = tally(await times(40, (index) => get('192.0.2.5', `user${index}`, 'guess')));
    expect([guesses[401] >= 20, guesses[429] > 10]).to.deep.equal([true, true]);
    expect(tally(await times(10, () => get('192.0.2.5', 'ada', 'secret')))).to.deep.equal({ 200: 10 });
    expect((await get('192.0.2.6', 'bo', 'secret')).status).to.equal(200);
    expect(tally(await times(30, () => get('192.0.2.5', 'bo', 'guess', '/open/a.txt')))).to.deep.equal({
      401: 30,
    });
  });

  it('do not show a right Digest password by a stale nonce, and outlast a reload', async () => {
    const path = '/digest/a.txt';
    const guess = (password) =>
      server.get(path, from('192.0.2.7', digest('realm="Restricted" nonce="old"', 'ada', password, path)));
    expect([(await guess('a')).status, (await guess('b')).status]).to.deep.equal([401, 401]);
    expect((await run(['reload', '--admin-port', server.adminPort])).code).to.equal(0);
    const { status, headers } = await guess('secret');
    expect([status, headers['www-authenticate']]).to.deep.equal([429, undefined]);
  });
});
