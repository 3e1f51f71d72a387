// FastCGI upstreams that misbehave. e2e/php.test.ts has php-fpm itself.
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { open } from '../support/client.ts';
import { end, fastCgiServer, output, record, stdout } from '../support/fastcgi.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';

const OK = output('Content-Type: text/plain\r\n\r\nok');

describe('a FastCGI upstream', () => {
  let app, root, server;
  before(async () => {
    [app, root] = [await fastCgiServer(), folder({ 'a.php': '', 'slow.php': '' })];
    const php = [`127.0.0.1:${await freePort()}`, app.address];
    server = await serve(root, {
      settings: { php, rules: [{ file: 'slow.php', proxy: { timeout: '100ms' } }] },
    });
  });
  after(() => (app.stop(), stopServers()));

  it('is passed over while it refuses connections', async () => {
    app.handler = (socket) => socket.end(OK);
    for (const headers of [{ 'transfer-encoding': 'chunked' }, {}, {}])
      expect(String((await server.get('/a.php', headers, { method: 'POST', body: 'a' })).body)).to.equal(
        'ok',
      );
  });

  it('gets 502 for a malformed reply', async () => {
    const replies = {
      HTTP: 'HTTP/1.1 200 OK\r\n\r\n',
      nothing: '',
      'no output': end(),
      'no headers': output('<html>\n\n'),
      'unfinished headers': output('A: 1\r\n'),
      'a bad status': output('Status: ok\r\n\r\n'),
      'an interim status': output('Status: 101\r\n\r\n'),
      'a split header': output('A: 1\rB: 2\r\n\r\n'),
      'two lengths': output('Content-Length: 1\r\nContent-Length: 2\r\n\r\nab'),
      'a short body': output('Content-Length: 9\r\n\r\nab'),
      'huge headers': Buffer.concat(Array(3).fill(stdout(`A: ${'a'.repeat(30_000)}\r\n`))),
      'another request': stdout('A: 1\r\n\r\n', { id: 2 }),
      'an unknown record': record(99, ''),
      overloaded: Buffer.concat([stdout('A: 1\r\n\r\n'), end(2)]),
    };
    for (const [name, reply] of Object.entries(replies)) {
      app.handler = (socket) => socket.end(reply);
      expect((await server.get('/a.php')).status, name).to.equal(502);
    }
  });

  it('has its response broken off if the end record is missing', async () => {
    let connection;
    app.handler = (socket) => (connection = socket).write(stdout('A: 1\r\n\r\nstart'));
    const response = await open(server.port, '/a.php');
    connection.end();
    expect(await buffer(response).catch(({ code }) => code)).to.equal('ECONNRESET');
  });

  it('cannot send more than the length that it declares', async () => {
    app.handler = (socket) =>
      socket.end(output('Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\nabcd'));
    expect(String((await server.get('/a.php')).body)).to.equal('ab');
  });

  it('gets 504 when it does not answer', async () => {
    app.handler = () => {};
    expect((await server.get('/slow.php')).status).to.equal(504);
  });

  it('has its connections reused, replaced if it drops one, and closed when idle', async () => {
    const fresh = await fastCgiServer();
    const own = await serve(root, { args: ['--php', fresh.address] });
    const used = new Set();
    let dropped = 0;
    fresh.handler = (socket) =>
      used.has(socket) ? (dropped++, socket.destroy()) : (used.add(socket), socket.write(OK));
    // A pause of the machine can make Bellows stop keeping connections for some seconds.
    await until(async () => {
      for (let count = 0; count < 5; count++) expect((await own.get('/a.php')).status).to.equal(200);
      return dropped > 0;
    });
    await until(() => [...fresh.sockets].every((socket) => socket.destroyed));
    expect(await own.metric('bellows_upstream_errors_total')).to.equal(0);
    fresh.stop();
  });

  it('is named by an address, or the flag is refused', async () => {
    const { code, stderr } = await run(['check', root, '--php', 'http://127.0.0.1:9000']);
    expect([code, stderr]).to.satisfy(() => code === 1 && /--php.*not a FastCGI address/.test(stderr));
  });
});
