import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { CODINGS, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';

const files = { 'small.txt': text(9000), 'streamed.txt': text(400_000) };
const [PAST, FUTURE] = ['Thu, 01 Jan 1998 00:00:00 GMT', 'Fri, 01 Jan 2100 00:00:00 GMT'];

function partsOf({ headers, raw }) {
  const boundary = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers['content-type'])[1];
  const parts = raw.toString('latin1').split(`\r\n--${boundary}`);
  expect(parts.at(-1)).to.equal('--\r\n');
  return parts.slice(1, -1).map((part) => {
    const [, range, bytes] =
      /^\r\nContent-Type: text\/plain.*\r\nContent-Range: bytes (.*)\r\n\r\n([^]*)$/.exec(part);
    return [range, Buffer.from(bytes, 'latin1')];
  });
}

describe('validators and ranges', () => {
  let server;
  before(async () => {
    // The second file's variants are too large for memory, so they are cut from the cache's files.
    server = await serve(folder(files), {
      keep: true,
      settings: { cache: { memoryEntry: '20kB' }, compression: { br: { best: 6 } } },
    });
    await server.afterJobs(8);
  });
  after(() => server.stop());
  afterEach(stopServers);

  it('gives every coding a strong tag of its own', async () => {
    const responses = await Promise.all(
      ['identity', ...CODINGS].map((coding) => server.get('/small.txt', accepting(coding))),
    );
    const tags = responses.map(({ headers }) => headers.etag);
    expect(new Set(tags).size).to.equal(5);
    for (const tag of tags) expect(tag).to.match(/^"[\w-]+"$/);
  });

  it('does not take a tag for a form that the client no longer accepts', async () => {
    const { etag } = (await server.get('/small.txt', accepting('gzip'))).headers;
    for (const coding of ['identity', 'br']) {
      expect((await server.get('/small.txt', accepting(coding, { 'if-none-match': etag }))).status).to.equal(
        200,
      );
    }
  });

  for (const name of Object.keys(files)) {
    for (const coding of ['identity', ...CODINGS]) {
      const get = (headers, options) => server.get(`/${name}`, accepting(coding, headers), options);

      it(`evaluates preconditions on ${name} in ${coding}`, async () => {
        const { etag, vary, 'cache-control': cacheControl, 'last-modified': date } = (await get()).headers;
        for (const [headers, status] of [
          [{ 'if-none-match': etag }, 304],
          [{ 'if-none-match': `"other", W/${etag}` }, 304],
          [{ 'if-none-match': '*' }, 304],
          [{ 'if-none-match': etag, range: 'bytes=0-1' }, 304],
          [{ 'if-none-match': '"other"', 'if-modified-since': FUTURE }, 200],
          [{ 'if-modified-since': date }, 304],
          [{ 'if-modified-since': PAST }, 200],
          [{ 'if-modified-since': '3000' }, 200],
          [{ 'if-match': etag }, 200],
          [{ 'if-match': '*', 'if-unmodified-since': PAST }, 200],
          [{ 'if-match': `W/${etag}` }, 412],
          [{ 'if-match': '"other"', 'if-none-match': etag }, 412],
          [{ 'if-unmodified-since': date }, 200],
          [{ 'if-unmodified-since': PAST }, 412],
        ]) {
          const response = await get(headers);
          expect(response.status, JSON.stringify(headers)).to.equal(status);
          if (status === 304)
            expect(response.headers).to.include({ etag, vary, 'cache-control': cacheControl });
          if (status !== 200) expect(response.coding).to.equal('identity');
        }
      });

      it(`cuts ranges from ${name} in ${coding}`, async () => {
        const whole = await get();
        const size = whole.raw.length;
        expect(whole).to.deep.include({ status: 200, coding, body: files[name] });
        for (const [range, first, last] of [
          ['0-99', 0, 99],
          ['100-', 100, size - 1],
          ['-10', size - 10, size - 1],
          [`-${size + 5}`, 0, size - 1],
          [`5-${size * 2}`, 5, size - 1],
          ['0-10, 5-20', 0, 20],
          [`0-0,${size}-`, 0, 0],
        ]) {
          const part = await get({ range: `bytes=${range}`, 'if-range': whole.headers.etag });
          expect(part, range).to.deep.include({
            status: 206,
            coding,
            raw: whole.raw.subarray(first, last + 1),
          });
          expect(part.headers).to.include({
            'content-range': `bytes ${first}-${last}/${size}`,
            etag: whole.headers.etag,
          });
        }
        expect(partsOf(await get({ range: 'bytes=50-59,-5' }))).to.deep.equal([
          [`50-59/${size}`, whole.raw.subarray(50, 60)],
          [`${size - 5}-${size - 1}/${size}`, whole.raw.subarray(-5)],
        ]);
        const beyond = await get({ range: `bytes=${size}-` });
        expect([beyond.status, beyond.coding, beyond.headers['content-range']]).to.deep.equal([
          416,
          'identity',
          `bytes */${size}`,
        ]);
      });

      it(`ignores a range that it should not honour on ${name} in ${coding}`, async () => {
        const { etag, 'last-modified': date } = (await get()).headers;
        const many = Array.from({ length: 17 }, (_, index) => `${index * 2}-${index * 2}`).join();
        for (const headers of [
          { range: 'lines=0-1' },
          { range: 'bytes=x-y' },
          { range: `bytes=${many}` },
          { range: 'bytes=0-1', 'if-range': '"other"' },
          { range: 'bytes=0-1', 'if-range': `W/${etag}` },
          { range: 'bytes=0-1', 'if-range': PAST },
        ]) {
          expect((await get(headers)).status, JSON.stringify(headers)).to.equal(200);
        }
        expect((await get({ range: 'bytes=0-1' }, { method: 'HEAD' })).status).to.equal(200);
        expect((await get({ range: 'bytes=0-1', 'if-range': date })).status).to.equal(
          coding === 'identity' ? 206 : 200,
        );
      });
    }
  }

  it('once the best variant replaces the quick one, resumes nothing but still revalidates', async () => {
    const cold = await serve(folder({ 'a.txt': text(60_000) }), {
      args: ['--no-warm'],
      settings: { compression: { gzip: { quick: 1 }, deflate: { quick: 1 } } },
    });
    for (const [done, coding] of CODINGS.entries()) {
      const { etag } = (await cold.get('/a.txt', accepting(coding))).headers;
      await cold.afterJobs(done + 1);
      const resumed = await cold.get('/a.txt', accepting(coding, { range: 'bytes=100-', 'if-range': etag }));
      expect(resumed).to.deep.include({ status: 200, body: text(60_000) });
      expect(resumed.headers.etag).not.to.equal(etag);
      const revalidated = await cold.get('/a.txt', accepting(coding, { 'if-none-match': etag }));
      expect([revalidated.status, revalidated.headers.etag]).to.deep.equal([304, etag]);
    }
  });
});
