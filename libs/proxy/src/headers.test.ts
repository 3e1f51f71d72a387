import { expect } from 'chai';
import { configWith, requestFor } from '../../../test/support/in-process.ts';
import { isSendfile, replyHeaders, replyTrailers, upstreamHeaders, upstreamTrailers } from './headers.ts';

const config = configWith();
const BARE = { via: false, forwarded: false, preserveHost: false };
const CLAIMS = {
  'x-forwarded-for': '192.0.2.1',
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'front.test',
  x_forwarded_for: '192.0.2.1',
  'x-real-ip': '192.0.2.1',
  forwarded: 'for=192.0.2.1',
};

const sent = (headers, { settings = {}, isTrusted = false, ...parts } = {}) =>
  upstreamHeaders(requestFor('/', headers, parts), { ...config.proxy, ...settings }, isTrusted);

describe('the headers sent to an upstream', () => {
  it('leave out hop-by-hop fields, and those that Connection names', () => {
    const headers = {
      connection: 'close, X-Hop',
      'x-hop': '1',
      te: 'trailers',
      'proxy-authorization': 'a',
      accept: '*/*',
    };
    expect(sent(headers, { settings: BARE })).to.deep.equal({ accept: '*/*' });
  });

  it('leave out Proxy and the X-Sendfile controls, even from a trusted proxy', () => {
    const headers = { proxy: 'a', 'x-sendfile': 'a', 'x-sendfile-type': 'a', 'x-accel-mapping': 'a' };
    expect(sent(headers, { settings: BARE, isTrusted: true })).to.deep.equal({});
  });

  it("replace an untrusted client's claims with what the connection shows", () => {
    expect(sent(CLAIMS)).to.deep.equal({
      host: 'site.test',
      via: '1.1 bellows',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'site.test',
      'x-forwarded-port': '8080',
    });
  });

  it("drop an untrusted client's claims when proxy.forwarded is off too", () => {
    expect(sent(CLAIMS, { settings: BARE })).to.deep.equal({});
  });

  it("keep a trusted proxy's claims, extend its chain, and add no port to its scheme", () => {
    expect(sent(CLAIMS, { isTrusted: true, settings: { ...BARE, forwarded: true } })).to.deep.equal({
      ...CLAIMS,
      'x-forwarded-for': '192.0.2.1, 127.0.0.1',
    });
  });

  it('keep a value that a rule has set, whatever the client is or says', () => {
    const sentHeaders = { connection: 'x-user', 'x-real-ip': '192.0.2.1' };
    const ruled = { 'x-user': 'ann', 'x-forwarded-proto': 'https' };
    expect(sent({ ...sentHeaders, ...ruled }, { sentHeaders, settings: BARE })).to.deep.equal(ruled);
  });

  it("name the connection's scheme and version, and an IPv4 peer in its usual form", () => {
    const connection = { remoteAddress: '::ffff:127.0.0.1', localPort: 443, encrypted: true };
    expect(sent({ via: '1.1 front' }, { connection, httpVersion: '2.0' })).to.include({
      via: '1.1 front, 2 bellows',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'https',
    });
  });
});

describe('the trailers sent to an upstream', () => {
  const trailers = ['X-Sum', '1', 'Authorization', 'a', 'X-Forwarded-For', 'b', 'Connection', 'close'];

  it('leave out fields that authorise, route or frame', () => {
    expect(upstreamTrailers({ trailers }, config)).to.deep.equal(['X-Sum', '1']);
  });

  it('are dropped where rules change request headers', () => {
    expect(upstreamTrailers({ trailers }, configWith({ requestHeaders: [{ unset: 'x-a' }] }))).to.deep.equal(
      [],
    );
  });
});

describe("an upstream's response", () => {
  it('loses its hop-by-hop fields, but Connection cannot take its length away', () => {
    const lines = [
      'Connection',
      'x-hop, content-length',
      'X-Hop',
      '1',
      'Keep-Alive',
      'timeout=5',
      'Content-Length',
      '3',
    ];
    expect(replyHeaders(200, lines)).to.deep.equal({ 'content-length': '3' });
  });

  it('keeps Upgrade only with 101 and 426, and has no length with 101 and 204', () => {
    const kept = (status) =>
      Object.keys(replyHeaders(status, ['Upgrade', 'websocket', 'Content-Length', '0']));
    expect([101, 200, 204, 426].map(kept)).to.deep.equal([
      ['upgrade'],
      ['content-length'],
      [],
      ['upgrade', 'content-length'],
    ]);
  });

  it('cannot name a file or a type in a trailer', () => {
    expect(replyTrailers(['X-Sum', '1', 'X-Sendfile', 'a', 'Content-Type', 'b'])).to.deep.equal({
      'x-sum': '1',
    });
  });

  it('names a file only with 200, 206 or 412', () => {
    const naming = [200, 206, 302, 304, 403, 412, 500].filter((status) =>
      isSendfile({ status, headers: { 'x-sendfile': 'a' } }),
    );
    expect(naming).to.deep.equal([200, 206, 412]);
  });
});
