import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { serve } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('X-Sendfile', () => {
  const report = text(20_000);
  const outside = folder({ 'allowed/é.bin': report, 'allowed-not/secret': 'secret' });
  const root = folder({ 'shop/files/a.txt': 'mine', 'other/b.txt': 'secret' });
  let app, server;
  const named = (file, path, headers, asked, options) => {
    app.handler = answering(Buffer.from('discarded'), {
      'x-sendfile': Buffer.from(file).toString('latin1'),
      ...headers,
    });
    return server.get(path, asked, options);
  };
  before(async () => {
    symlinkSync(join(outside, 'allowed-not/secret'), join(outside, 'allowed/link'));
    app = await upstream();
    const rules = [
      { path: '/get', sendfile: { enabled: true, folders: [join(outside, 'allowed')] } },
      { path: '/shop', sendfile: { enabled: true } },
    ];
    server = await serve(root, { args: ['--upstream', app.url], settings: { rules }, keep: true });
  });
  after(() => server.stop().then(stopUpstreams));

  it("serves the file compressed, with ranges and validators, and the upstream's headers", async () => {
    const kept = {
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment',
      'cache-control': 'private',
      'set-cookie': ['a=1', 'b=2'],
    };
    const get = (...rest) => named(join(outside, 'allowed/é.bin'), '/get', kept, ...rest);
    const { headers, body, coding } = await get(accepting('br'));
    expect([body, coding]).to.deep.equal([report, 'br']);
    expect(headers).to.deep.include(kept).and.not.have.property('x-sendfile');
    expect((await get(accepting('br', { 'if-none-match': headers.etag }))).status).to.equal(304);
    expect(await get({ range: 'bytes=0-9' })).to.deep.include({ status: 206, raw: report.subarray(0, 10) });
    expect((await get({}, { method: 'POST' })).body).to.deep.equal(report);
  });

  it("allows only real paths in its folders, or by default in the request's own", async () => {
    for (const file of [
      'allowed-not/secret',
      'allowed/link',
      'allowed/../allowed-not/secret',
      'allowed',
      'allowed/gone',
    ])
      expect((await named(`${outside}/${file}`, '/get')).status, file).to.equal(404);
    for (const path of ['/shop/download', '/shop/'])
      expect(String((await named('files/a.txt', path)).body)).to.equal('mine');
    expect((await named(join(root, 'other/b.txt'), '/shop/download')).status).to.equal(404);
  });

  it("is off by default, and takes no notice of a client's own", async () => {
    const response = await named(join(root, 'other/b.txt'), '/', {}, { 'x-sendfile': '/etc/passwd' });
    expect([
      String(response.body),
      response.headers['x-sendfile'],
      app.seen.at(-1).headers['x-sendfile'],
    ]).to.deep.equal(['discarded', undefined, undefined]);
  });
});
