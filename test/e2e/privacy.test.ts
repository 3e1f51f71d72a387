// Several users' private responses go through every path of two nodes. None of their bytes may be kept or shared.
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { run } from '../support/bellows.ts';
import { CODINGS, decode, encode, text } from '../support/data.ts';
import { filesIn, folder, write } from '../support/folder.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { basic, htpasswd } from '../support/logins.ts';
import { startRedis } from '../support/redis.ts';
import { relay } from '../support/relay.ts';
import { until } from '../support/until.ts';
import { upstream } from '../support/upstream.ts';
import { valueOf } from '../support/wire.ts';

const USERS = ['ann', 'bob', 'cy'];
const LONG_LIVED = 'max-age=600, immutable';
const cookie = (user) => ({ cookie: `user=${user}` });
/** Tells the test's application who is asking, by a name that says nothing to Bellows. */
const hint = (user) => ({ 'x-hint': user });

/** What makes a response private: the request's headers, the response's, and the method. */
const KINDS = {
  cookie: [cookie, { 'cache-control': LONG_LIVED }],
  'vary-cookie': [cookie, { 'cache-control': `public, ${LONG_LIVED}`, vary: 'Cookie' }],
  'vary-other': [hint, { 'cache-control': `public, ${LONG_LIVED}`, vary: 'X-Hint' }],
  authorization: [(user) => basic(user, 'pw'), { 'cache-control': LONG_LIVED }],
  'api-key': [(user) => ({ 'x-api-key': user }), { 'cache-control': LONG_LIVED }],
  private: [hint, { 'cache-control': `private, ${LONG_LIVED}` }],
  'no-store': [hint, { 'cache-control': `No-Store, ${LONG_LIVED}` }],
  'set-cookie': [hint, { 'cache-control': `public, ${LONG_LIVED}`, 'set-cookie': 'a=1' }],
  post: [hint, { 'cache-control': `public, ${LONG_LIVED}` }, 'POST'],
  'private-by-rule': [hint, { 'cache-control': `public, ${LONG_LIVED}` }],
  'public-by-rule': [hint, { 'cache-control': 'private' }],
  protected: [(user) => basic(user, 'pw'), { 'cache-control': `public, ${LONG_LIVED}` }],
};
/** The same search must find these, or it would prove nothing. */
const PUBLIC = [hint, { 'cache-control': `public, ${LONG_LIVED}` }];
const DELIVERIES = ['whole', 'streamed', 'encoded', 'filtered', 'sendfile', 'large-sendfile'];
const FILE_KINDS = ['protected', 'private-by-rule'];

/** Every body starts with its own name. The users' bodies are otherwise alike, so that a delta would pay. */
const nameOf = (kind, delivery, user) =>
  `${kind === 'public' ? 'PUBLIC' : 'SECRET'}.${kind}.${delivery}.${user}.js`;
const bodyOf = (name) => Buffer.from(`${name} ${text(name.includes('large') ? 80_000 : 8000)}`);
const filtered = (name) => Buffer.from(String(bodyOf(name)).replace('.js ', '.js! '));
const expectedFor = (name) => (name.includes('filtered') ? filtered(name) : bodyOf(name));

/** Passes connections on to Redis, and keeps all that was ever sent to it. */
async function tap(port) {
  const connections = [];
  const server = createServer((client) => {
    const [redis, sent] = [connect(port, '127.0.0.1'), []];
    connections.push(sent);
    client.on('data', (data) => sent.push(data));
    relay(client, redis);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    server,
    url: `redis://127.0.0.1:${server.address().port}`,
    sent: () => Buffer.concat(connections.flat()),
  };
}

describe("several users' private responses", () => {
  const [root, named] = [folder(), folder()];
  const secrets = new Set();
  let app, redis, wire, nodes, settings;

  function application({ url, headers }, response) {
    const [, kind, delivery] = url.split('/');
    const name = nameOf(kind, delivery, headers['x-for']);
    const [body, own] = [bodyOf(name), { 'content-type': 'text/javascript', ...(KINDS[kind] ?? PUBLIC)[1] }];
    if (delivery.endsWith('sendfile'))
      return response.writeHead(200, { ...own, 'x-sendfile': join(named, name) }).end();
    if (delivery === 'encoded')
      return response.writeHead(200, { ...own, 'content-encoding': 'deflate' }).end(encode(body, 'deflate'));
    if (delivery === 'whole' || delivery === 'filtered') return response.writeHead(200, own).end(body);
    response.writeHead(200, own).write(body.subarray(0, 4000));
    return setTimeout(() => response.end(body.subarray(4000)), 10);
  }

  before(async () => {
    for (const kind of [...Object.keys(KINDS), 'public'])
      for (const user of USERS) {
        for (const name of DELIVERIES.map((delivery) => nameOf(kind, delivery, user)))
          write(named, { [name]: bodyOf(name) });
        const name = nameOf(kind, 'file', user);
        if ([...FILE_KINDS, 'public'].includes(kind))
          write(root, { [`${kind}/file/${user}.js`]: bodyOf(name) });
      }
    [app, redis] = [await upstream(application), await startRedis()];
    wire = await tap(redis.port);
    const users = join(folder({ users: USERS.map((user) => htpasswd(user, 'pw', 's')).join('') }), 'users');
    settings = {
      upstream: app.url,
      redis: { url: wire.url },
      auth: { type: 'basic', users },
      sendfile: { enabled: true, folders: [named] },
      static: { hashLimit: '50kB', immutable: ['**'] },
      compression: { dynamic: { flush: '1ms' } },
      dictionary: { match: '/*' },
      guard: { mode: 'off' },
      replace: {
        filters: { mark: { types: ['text/javascript'], body: [{ matches: '\\.js ', with: '.js! ' }] } },
      },
      rules: [
        { pattern: '/filtered', replace: { use: ['mark'] } },
        { path: '/protected', require: 'valid-user' },
        { path: '/private-by-rule', headers: [{ set: 'Cache-Control', value: `private, ${LONG_LIVED}` }] },
        { path: '/public-by-rule', headers: [{ set: 'Cache-Control', value: `public, ${LONG_LIVED}` }] },
      ],
    };
    nodes = [await gateway(root, settings), await gateway(root, settings)];
  });
  after(async () => {
    await Promise.all(nodes.map((node) => node.stop()));
    await redis.kill();
    wire.server.close();
    app.stop();
  });

  /** Each user asks often enough to be stored, in each coding, naming the next user's body as a dictionary. */
  async function askAsEveryone(kind, delivery) {
    const [headersOf, , method] = KINDS[kind] ?? PUBLIC;
    for (const [index, user] of USERS.entries()) {
      const [name, others] = [user, USERS[(index + 1) % USERS.length]].map((each) =>
        nameOf(kind, delivery, each),
      );
      const target = `/${kind}/${delivery}/${delivery === 'file' ? user : 'app'}.js`;
      const held =
        kind === 'public'
          ? {}
          : { 'available-dictionary': `:${hash('sha256', expectedFor(others), 'base64')}:` };
      for (let turn = 0; turn < 12; turn++) {
        const accepted = {
          'accept-encoding': `${['br', 'br', 'br', 'br', 'gzip', 'zstd'][turn >> 1]}, dcb, dcz`,
        };
        const fields = Object.entries({ ...headersOf(user), ...held, ...accepted, 'x-for': user });
        const response = await nodes[turn % 2].ask(PROTOCOLS[(turn >> 1) % 2], target, { method, fields });
        const coding = valueOf(response.fields, 'content-encoding');
        expect(coding, name).to.be.oneOf([...CODINGS, undefined]);
        expect(
          decode(Buffer.from(response.body, 'latin1'), coding ?? 'identity').equals(expectedFor(name)),
          name,
        ).to.equal(true);
        if (kind !== 'public')
          expect(valueOf(response.fields, 'use-as-dictionary'), name).to.equal(undefined);
      }
      if (kind !== 'public') secrets.add(name);
    }
  }

  /** The names of the bodies that these entries hold, plain or compressed. */
  function bodiesIn(entries) {
    const texts = entries.map(([name, bytes]) => {
      const coding = CODINGS.find((each) => name.includes(`-${each}-`));
      return String(coding && bytes.length > 64 ? decode(bytes.subarray(64), coding) : bytes);
    });
    return new Set(texts.flatMap((each) => each.match(/(SECRET|PUBLIC)\.\S+?\.js/g) ?? []));
  }
  const onDisk = (...folders) => folders.flatMap(filesIn).map((path) => [basename(path), readFileSync(path)]);
  const inRedis = async () =>
    Promise.all((await redis.entries()).map(async (key) => [key, await redis.client.getBuffer(key)]));

  it('reach only their own users, and are never offered as dictionaries', async () => {
    for (const kind of Object.keys(KINDS))
      await Promise.all(DELIVERIES.map((delivery) => askAsEveryone(kind, delivery)));
    for (const kind of FILE_KINDS) await askAsEveryone(kind, 'file');
    expect(secrets.size).to.equal(222);
  });

  it('leave no byte and no hash on disk or in Redis, where public ones are found', async () => {
    const stored = ['whole', 'encoded', 'filtered', 'sendfile', 'large-sendfile', 'file'];
    for (const delivery of stored) await askAsEveryone('public', delivery);
    const cacheDir = folder();
    expect((await run(['warm', root, '--cache-dir', cacheDir], { settings })).code).to.equal(0);
    const folders = [cacheDir, ...nodes.map((node) => node.cacheDir)];
    const wanted = stored.map((delivery) => nameOf('public', delivery, 'cy'));
    await until(async () => {
      for (const entries of [onDisk(...folders), await inRedis()])
        expect([...bodiesIn(entries)]).to.include.members(wanted);
      return true;
    }, 120_000);
    for (const node of nodes) await node.afterJobs(0);

    const entries = [...onDisk(...folders), ...(await inRedis()), ['all that Redis was sent', wire.sent()]];
    expect([...bodiesIn(entries)].filter((name) => name.startsWith('SECRET'))).to.deep.equal([]);
    const everything = entries.map(([name, bytes]) => name + bytes.toString('latin1')).join();
    const hashes = new Set(everything.match(/[\da-f]{64}/g));
    const isHashed = (name) =>
      [bodyOf(name), filtered(name)].some((body) => hashes.has(hash('sha256', body)));
    expect(wanted.filter(isHashed)).to.deep.equal(wanted);
    expect([...secrets].filter(isHashed)).to.deep.equal([]);
  });
});
