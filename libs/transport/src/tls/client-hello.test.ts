import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { expect } from 'chai';
import { damaged, holds, OPTIONS } from '../../../../test/support/fuzz.ts';
import { serverNameIn } from './client-hello.ts';

/** The first bytes that OpenSSL's client sends. */
async function helloFor(servername) {
  const { promise, resolve } = Promise.withResolvers();
  const socket = new Duplex({ read() {}, write: (bytes) => resolve(Buffer.from(bytes)) });
  const client = connect({ socket, servername, ecdhCurve: 'X25519' }).on('error', () => {});
  return promise.finally(() => client.destroy());
}

describe('a ClientHello', function () {
  this.timeout(60 * OPTIONS.numRuns);

  it('gives its name only once it is whole', async () => {
    const hello = await helloFor('site.test');
    for (let end = 0; end < hello.length; end++)
      expect(serverNameIn(hello.subarray(0, end))).to.equal(undefined);
    expect(serverNameIn(hello)).to.equal('site.test');
  });

  it('that is damaged gives nothing, or a part of itself', async () => {
    holds(damaged(await helloFor('site.test')), (bytes) =>
      expect(bytes.toString('latin1')).to.include(serverNameIn(bytes) ?? ''),
    );
  });
});
