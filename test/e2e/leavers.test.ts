import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { abandonDownloads, abandonStreams } from '../support/leavers.ts';
import { descriptorCount } from '../support/processes.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

describe('1,000 clients that leave in mid-response', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('leave no descriptor behind', async () => {
    const root = folder({ 'a.txt': text(3000), 'big.bin': Buffer.alloc(40_000_000) });
    const server = await serve(root, { args: ['--no-warm'] });
    await server.get('/big.bin', { range: 'bytes=0-0' });
    await server.admin('/metrics');
    await abandonDownloads(server, '/big.bin', 1000, descriptorCount(server.children('http')[0].pid));
    expect([(await server.get('/a.txt')).status, server.output.stderr]).to.deep.equal([200, '']);
  });

  it('leave no encoder, descriptor or upstream request behind', async () => {
    const app = await upstream();
    await abandonStreams(await serve(undefined, { args: ['--upstream', app.url] }), app, 1000);
  });
});
