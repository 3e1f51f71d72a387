import { once } from 'node:events';
import { Readable } from 'node:stream';
import { expect } from 'chai';
import { decode, decoder, text } from '../support/data.ts';
import { closing, isolated, library, stopHosts } from '../support/library.ts';
import { until } from '../support/until.ts';

const { compress } = await library('fetch');
const page = text(20_000);
const HTML = { 'content-type': 'text/html' };
const wrap = (handler, own) => closing(compress(handler, { ...isolated().options, ...own }));
const ask = (headers, method) =>
  new Request('http://site.test/', { method, headers: { 'accept-encoding': 'gzip', ...headers } });
const bytesOf = async (response) =>
  decode(Buffer.from(await response.arrayBuffer()), response.headers.get('content-encoding') ?? 'identity');

describe('compress() for fetch handlers', () => {
  afterEach(stopHosts);

  it('compresses a body, and keeps the status, the cookies and the further arguments', async () => {
    const headers = [...Object.entries(HTML), ['set-cookie', 'a=1'], ['set-cookie', 'b=2']];
    const response = await wrap((_, status) => new Response(page, { status, statusText: 'Made', headers }))(
      ask(),
      201,
    );
    expect([response.status, response.statusText, response.headers.getSetCookie()]).to.deep.equal([
      201,
      'Made',
      ['a=1', 'b=2'],
    ]);
    expect(response.headers.get('content-encoding')).to.equal('gzip');
    expect(await bytesOf(response)).to.deep.equal(page);
  });

  it('leaves empty, binary and filtered responses as they are', async () => {
    const cases = [
      [new Response(null, { status: 204, headers: HTML }), ''],
      [new Response(null, { headers: HTML }), ''],
      [Response.redirect('http://site.test/a'), ''],
      [new Response(page, { headers: { 'content-type': 'image/png' } }), page],
    ];
    const filtered = await wrap(() => new Response(page, { headers: HTML }), { filter: () => false })(ask());
    expect(filtered.headers.has('content-encoding')).to.equal(false);
    for (const [given, body] of cases) {
      const response = await wrap(() => given)(ask());
      if (given.status !== 200 || body !== '') expect(response).to.equal(given);
      expect([
        response.status,
        response.headers.get('content-encoding'),
        await response.text(),
      ]).to.deep.equal([given.status, null, String(body)]);
    }
  });

  it('streams events as they come, and cancels the source when the client leaves', async () => {
    let [source, isCancelled] = [undefined, false];
    const events = new ReadableStream({
      start: (controller) => (source = controller),
      cancel: () => (isCancelled = true),
    });
    const response = await wrap(
      () => new Response(events, { headers: { 'content-type': 'text/event-stream' } }),
    )(ask());
    const received = Readable.fromWeb(response.body);
    const decoded = received.pipe(decoder('gzip'));
    source.enqueue(Buffer.from('data: 1\n\n'));
    expect(String(await once(decoded, 'data'))).to.equal('data: 1\n\n');
    received.unpipe(decoded).destroy();
    await until(() => isCancelled);
  });

  it('gives a whole body a length in the place of its chunked framing', async () => {
    const { headers } = await wrap(
      () => new Response(page, { headers: { ...HTML, 'transfer-encoding': 'chunked' } }),
      { compression: { dynamic: { flush: '1m' } } },
    )(ask());
    expect([headers.has('transfer-encoding'), headers.has('content-length')]).to.deep.equal([false, true]);
  });

  it('cancels the source when the client has left before the response is returned', async () => {
    let isCancelled = false;
    const endless = new ReadableStream({ cancel: () => (isCancelled = true) });
    await wrap(() => new Response(endless, { headers: HTML }))(
      new Request(ask(), { signal: AbortSignal.abort() }),
    );
    await until(() => isCancelled);
  });

  it('fails when the body fails', async () => {
    const broken = new ReadableStream({ pull: (controller) => controller.error(new Error('gone')) });
    const outcome = wrap(() => new Response(broken, { headers: HTML }))(ask()).then(bytesOf);
    expect(String(await outcome.catch((error) => error))).to.include('gone');
  });

  it('gives the handler its own ETag back, and answers 304 for one that ignores it', async () => {
    const seen = [];
    const handler = wrap(
      (request) => (
        seen.push(request.headers.get('if-none-match')),
        new Response(page, { headers: { ...HTML, etag: '"v1"' } })
      ),
    );
    const etag = (await handler(ask())).headers.get('etag');
    expect((await handler(ask({ 'if-none-match': etag }))).status).to.equal(304);
    expect([etag, seen]).to.deep.equal(['W/"v1~gzip"', [null, '"v1"']]);
  });
});
