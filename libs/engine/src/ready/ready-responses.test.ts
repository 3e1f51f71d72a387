import { mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { purge } from '@bellows/cache';
import { closeEngines, engineWith } from '../../../../test/support/engine.ts';
import { folder } from '../../../../test/support/folder.ts';
import { fakeClock } from '../../../../test/support/in-process.ts';
import { until } from '../../../../test/support/until.ts';

const root = folder({ 'a.txt': 'text' });
const isReplayed = (reply) => reply.head !== undefined;
const untilReplayed = (get, ...request) => until(async () => isReplayed(await get(...request)));
const from = (remoteAddress) => ({ connection: { remoteAddress } });

describe('ready responses', () => {
  afterEach(closeEngines);

  it('serve requests that differ only in what no phase reads', async () => {
    const { get } = engineWith({ root, headers: [{ set: 'X-A', value: 'b' }] });
    await untilReplayed(get, '/a.txt');
    const reply = await get('/a.txt', { cookie: 'a=1', 'user-agent': 'new' }, from('10.0.0.1'));
    expect([isReplayed(reply), reply.text, reply.headers['x-a']]).to.deep.equal([true, 'text', 'b']);
  });

  it('are kept apart by the address, when a rule reads it', async () => {
    const when = { request: 'address', equals: '10.0.0.1' };
    const { get } = engineWith({ root, headers: [{ when, set: 'X-Inside', value: 'yes' }] });
    await untilReplayed(get, '/a.txt', {}, from('10.0.0.1'));
    expect((await get('/a.txt', {}, from('10.0.0.2'))).headers).to.not.have.property('x-inside');
    expect((await get('/a.txt', {}, from('10.0.0.1'))).headers).to.include({ 'x-inside': 'yes' });
  });

  for (const [reason, rule] of Object.entries({
    'a header holds the time': { headers: [{ set: 'X-Time', value: '%t' }] },
    'a rule looks at every header': { headers: [{ echo: '^x-' }] },
    'access is restricted': { require: { addresses: ['127.0.0.1'] } },
  })) {
    it(`are not made where ${reason}`, async () => {
      const { get } = engineWith({
        root: folder({ 'ruled.txt': 'a', 'free.txt': 'b' }),
        rules: [{ path: '/ruled.txt', ...rule }],
      });
      await untilReplayed(get, '/free.txt');
      for (let count = 0; count < 5; count++)
        expect(await get('/ruled.txt'))
          .to.include({ status: 200 })
          .and.not.satisfy(isReplayed);
    });
  }

  it('end when their Expires would change', async () => {
    const clock = fakeClock();
    const { get } = engineWith({ root, expires: { default: '1h' } }, { clock });
    await untilReplayed(get, '/a.txt');
    clock.advance(1000);
    const { headers } = await get('/a.txt', {}, { receivedAt: performance.now() + 1000 });
    expect(Date.parse(headers.expires)).to.equal(clock.now() + 3_600_000);
  });

  it('end when their body leaves the memory tier', async () => {
    const { get, services } = engineWith({ root });
    await untilReplayed(get, '/a.txt');
    await purge(services.tiers.memory);
    expect(await get('/a.txt'))
      .to.include({ text: 'text' })
      .and.not.satisfy(isReplayed);
  });

  it('end at once when their folder moves under an access rule', async () => {
    const site = folder({ 'open/a.txt': 'text' });
    const { get } = engineWith({ root: site, rules: [{ path: '/closed', require: 'none' }] });
    await untilReplayed(get, '/open/a.txt');
    mkdirSync(join(site, 'closed'));
    renameSync(join(site, 'open'), join(site, 'closed/moved'));
    symlinkSync('closed/moved', join(site, 'open'));
    expect((await get('/open/a.txt')).status).to.equal(403);
  });

  it('are limited in number, however many targets name one file, and the ones in use stay', async () => {
    const { get } = engineWith({ root });
    await untilReplayed(get, '/a.txt');
    for (let count = 0; count < 2500; count++) {
      await get(`/a.txt?${count}`);
      if (count % 500 === 0) expect(await get('/a.txt')).to.satisfy(isReplayed);
    }
    expect([await get('/a.txt?2499'), await get('/a.txt?0')].map(isReplayed)).to.deep.equal([true, false]);
  });
});
