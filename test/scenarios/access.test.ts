import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { basic, curlDigest, digest, htdigest, htpasswd } from '../support/logins.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

describe('access control', () => {
  const secret = text(5000);
  const HASHES = { ada: 'B', bob: 'm', cy: 's', dee: '2', eve: '5', fay: 'd' };
  const places = [
    'staff',
    'club',
    'near',
    'either',
    'far',
    'md5',
    'sess',
    'sha',
    'brief',
    'changing',
    'door',
  ];
  const root = folder({
    ...Object.fromEntries(places.map((name) => [`${name}/index.html`, name])),
    'staff/a.js': secret,
    'plan.js': secret,
    'plan.js.gz': encode(secret, 'gzip'),
    users: Object.entries(HASHES)
      .map(([user, kind]) => htpasswd(user, 'pä:ss', kind))
      .join(''),
  });
  const keys = folder({
    groups: '\ufeff# staff\r\nClub: ada "some one"\r\n',
    md5: htdigest('ada', 'Restricted', 'pw'),
    sha: htdigest('ada', 'Restricted', 'pw', 'sha256'),
  });
  const byDigest = (path, file, more) => ({
    path,
    require: 'valid-user',
    auth: { type: 'digest', users: join(keys, file), ...more },
  });
  const settings = {
    auth: { type: 'basic', users: join(root, 'users'), groups: join(keys, 'groups') },
    static: { immutable: ['*.js'] },
    proxy: { trusted: ['127.0.0.2'] },
    aliases: [{ prefix: '/side', to: root }],
    rules: [
      { directory: join(root, 'staff'), require: 'valid-user' },
      { path: '/club', require: [{ groups: 'club' }, { users: 'cy' }] },
      { path: '/near', require: { all: [{ addresses: '127.0.0.0/8' }, { not: { users: 'bob' } }] } },
      { path: '/either', require: 'valid-user', admit: { addresses: '10.0.0.0/8' }, satisfy: 'any' },
      { path: '/far', require: { all: [{ addresses: '10.0.0.1' }, 'valid-user'] } },
      { path: '/door/index.html', require: 'none' },
      { file: 'plan.js', require: 'none' },
      { path: '/app/admin/', require: 'none' },
      { path: '/changing', require: 'valid-user', auth: { users: join(keys, 'changing') } },
      byDigest('/md5', 'md5', { domain: ['/md5'] }),
      byDigest('/sess', 'md5', { algorithms: ['md5-sess'] }),
      byDigest('/sha', 'sha'),
      byDigest('/brief', 'md5', { nonceLifetime: '100ms' }),
    ],
  };
  let app, server;
  const status = async (...args) => (await server.get(...args)).status;
  const challengeAt = async (node, path) => (await node.get(path)).headers['www-authenticate'];
  before(async () => {
    symlinkSync('staff/a.js', join(root, 'link.js'));
    app = await upstream();
    server = await serve(root, { settings, args: ['--upstream', app.url], workers: 2, keep: true });
  });
  afterEach(() => stopServers().then(stopRedis));
  after(() => server.stop().then(stopUpstreams));

  it('takes each hash that htpasswd makes, and nothing wrong', async () => {
    for (const user of Object.keys(HASHES))
      expect(
        [await status('/staff/', basic(user, 'pä:ss')), await status('/staff/', basic(user, 'pä:s'))],
        user,
      ).to.deep.equal([200, 401]);
    for (const headers of [basic('nobody', 'pä:ss'), basic('', ''), { authorization: 'Basic !' }])
      expect(await status('/staff/', headers)).to.equal(401);
    expect(String((await server.get('/users')).body)).not.to.include('ada:');
  });

  it('combines users, groups and addresses', async () => {
    const as = (path, user) => status(path, basic(user, 'pä:ss'));
    expect(
      await Promise.all([
        as('/club/', 'ada'),
        as('/club/', 'cy'),
        as('/club/', 'bob'),
        as('/near/', 'ada'),
        as('/near/', 'bob'),
        as('/either/', 'bob'),
        as('/far/', 'ada'),
      ]),
    ).to.deep.equal([200, 200, 401, 200, 401, 200, 403]);
    const claim = { 'x-forwarded-for': '10.0.0.1' };
    expect([
      await status('/either/', claim),
      await status('/either/', claim, { localAddress: '127.0.0.2' }),
    ]).to.deep.equal([401, 200]);
  });

  it('lets no spelling, link, index file, sibling, range or condition round it', async () => {
    const { headers } = await server.get('/staff/a.js', accepting('br', basic('ada', 'pä:ss')));
    expect(headers)
      .to.include({ 'cache-control': 'private, max-age=31536000, immutable' })
      .and.not.have.property('use-as-dictionary');
    for (const path of [
      '/staff/a.js',
      '//staff/./a.js',
      '/x/../%73taff/a.js',
      '/staff%2Fa.js',
      '/link.js',
      '/side/staff/a.js',
      '/staff',
      '/staff/missing',
      'http://a/staff/a.js',
    ])
      for (const asked of [{}, { range: 'bytes=0-1' }, accepting('br', { 'if-none-match': headers.etag })])
        expect(await status(path, asked), path).to.equal(401);
    for (const path of [
      '/door/',
      '/plan.js.gz',
      '/app/admin/x',
      '/app/admin',
      '/APP/Admin/x',
      '/app/admin;a/x',
      '/app%2Fadmin/x',
      '/app//admin/',
    ])
      expect(await status(path), path).to.equal(403);
    expect([
      await status('/app/administer'),
      app.seen.filter(({ url }) => /admin\b|staff/i.test(url)),
    ]).to.deep.equal([200, []]);
  });

  it('follows a file as it changes, and denies while it is missing or broken', async () => {
    const steps = [
      [undefined, 500],
      [htpasswd('ada', 'one'), 200],
      [htpasswd('ada', 'two'), 401],
      [`${htpasswd('ada', 'one')}<<<<<<< HEAD\n`, 500],
      [Buffer.from(`\ufeff${htpasswd('ada', 'one')}`, 'utf16le'), 200],
    ];
    for (const [content, expected] of steps) {
      if (content) write(keys, { changing: content });
      expect(await status('/changing/', basic('ada', 'one'))).to.equal(expected);
    }
    write(keys, { changing: 'hunter2' });
    expect((await run(['check', root], { settings })).stderr)
      .to.include('changing:1: expected user:hash')
      .and.not.include('hunter2');
  });

  it('refuses a rule that would guard nothing', async () => {
    const rules = [
      [{ directory: 'staff' }, 'does not exist'],
      [{ file: 'staff/*.js' }, 'not a file name'],
      [{ path: '/my%20files' }, 'no %XX escapes'],
    ];
    const results = await Promise.all(
      rules.map(([rule]) => run(['check', root], { settings: { rules: [{ ...rule, require: 'none' }] } })),
    );
    for (const [index, [, cause]] of rules.entries()) expect(results[index].stderr).to.include(cause);
  });

  it('lets curl log in by Digest with MD5, MD5-sess and SHA-256', async () => {
    for (const name of ['md5', 'sess', 'sha']) {
      expect(curlDigest(server.port, `/${name}/?a=1`, 'ada:pw')).to.equal(`${name} 200`);
      expect(curlDigest(server.port, `/${name}/`, 'ada:wrong')).to.match(/ 401$/);
    }
    expect(await challengeAt(server, '/md5/')).to.match(
      /^Digest realm="Restricted", qop="auth", algorithm=MD5, nonce="\w+", domain="\/md5"$/,
    );
  });

  it('takes each count once on any worker, in any order, and calls an old or forged nonce stale', async () => {
    const challenge = await challengeAt(server, '/md5/');
    const send = (count, from = challenge, path = '/md5/') =>
      server.get(path, digest(from, 'ada', 'pw', path, count));
    const statuses = [];
    for (const count of [2, 1, 1, 2, 3]) statuses.push((await send(count)).status);
    expect(statuses).to.deep.equal([200, 200, 401, 401, 200]);
    expect(await status('/md5/index.html', digest(challenge, 'ada', 'pw', '/md5/', 9))).to.equal(400);
    expect(
      (await send(1, challenge.replace(/nonce="(\w{12})\w{4}/, 'nonce="$1abcd'))).headers['www-authenticate'],
    ).to.include('stale=true');
    let count = 0;
    const brief = await challengeAt(server, '/brief/');
    await until(async () =>
      (await send(++count, brief, '/brief/')).headers['www-authenticate']?.includes('stale=true'),
    );
  });

  it('holds nonces and counts across nodes, and goes on when Redis is gone', async () => {
    const redis = await startRedis();
    const [a, b] = await Promise.all(
      [0, 1].map(() =>
        serve(root, {
          settings: { ...settings, redis: { url: redis.url } },
          args: ['--no-warm'],
        }),
      ),
    );
    const challenge = await challengeAt(a, '/md5/');
    const send = async (node, count) =>
      (await node.get('/md5/', digest(challenge, 'ada', 'pw', '/md5/', count))).status;
    expect([await send(b, 1), await send(a, 1), await send(a, 2)]).to.deep.equal([200, 401, 200]);
    await redis.kill();
    expect([await send(b, 3), await send(b, 3), await send(a, 2)]).to.deep.equal([200, 401, 401]);
  });
});
