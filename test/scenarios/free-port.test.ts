import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { claimPort } from '@bellows/server/primary/claim-port';

async function listenOnce(host, port) {
  const server = createServer().listen(port, host);
  await once(server, 'listening');
  const taken = server.address().port;
  await once(server.close(), 'close');
  return taken;
}

describe('the port that 0 turns out to be', () => {
  for (const host of ['127.0.0.1', 'localhost']) {
    it(`goes to nobody else who asks for a free one on ${host}, and can be listened on`, async () => {
      // Linux draws from about 7,000 ports, so without a hold some 20 of these would be drawn again.
      const [claimed, drawn] = [[], new Set()];
      while (claimed.length < 50) claimed.push(await claimPort(host, 0));
      for (let count = 0; count < 4000; count++) drawn.add(await listenOnce(host, 0));
      expect(claimed.filter((port) => drawn.has(port))).to.deep.equal([]);
      for (const port of claimed) expect(await listenOnce(host, port)).to.equal(port);
    });
  }
});
