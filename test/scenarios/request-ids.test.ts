import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const tracing = { traceparent: `00-${TRACE}-b7ad6b7169203331-01`, tracestate: 'a=1', baggage: 'b=2' };

describe('request ids', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  async function logging(log = {}, settings = {}) {
    const [app, access] = [
      await upstream(answering('a', { 'cache-control': 'max-age=600' })),
      join(folder(), 'log'),
    ];
    const server = await serve(undefined, {
      settings: { upstream: app.url, log: { access, ...log }, ...settings },
    });
    let count = 0;
    /** Returns the request's line in the log. */
    return Object.assign(app, {
      async send(path, headers?) {
        await server.get(path, headers);
        const index = count++;
        return until(() => readFileSync(access, 'utf8').split('\n').slice(0, -1)[index]);
      },
    });
  }

  it("join the access log to the upstream's, through the response cache too", async () => {
    const rules = [{ path: '/own', requestHeaders: [{ unset: 'X-Request-Id' }] }];
    const app = await logging({}, { proxy: { cache: true }, rules });
    const lines = [];
    for (const [path, headers] of [
      ['/new', tracing],
      [
        '/given',
        { 'x-request-id': 'from the balancer', traceparent: `00-${'0'.repeat(32)}-b7ad6b7169203331-01` },
      ],
      ['/own', { 'x-request-id': 'forged' }],
      ['/new', {}],
    ])
      lines.push(JSON.parse(await app.send(path, headers)));
    const ids = lines.map(({ requestId }) => requestId);
    expect(app.seen.map(({ headers }) => headers['x-request-id'])).to.deep.equal(ids.slice(0, 3));
    expect(ids.join()).to.match(/^[\da-f-]{36},from the balancer,[\da-f-]{36},[\da-f-]{36}$/);
    expect(new Set(ids).size).to.equal(4);
    expect(lines.map(({ traceId }) => traceId)).to.deep.equal([TRACE, undefined, undefined, undefined]);
    expect(app.seen[0].headers).to.include(tracing);
  });

  it('take another header, and cannot forge a field of the combined format', async () => {
    const app = await logging({ format: 'combined', requestId: 'CF-Ray' });
    const line = await app.send('/', { 'cf-ray': 'a traceId="b"', ...tracing });
    expect(line.slice(line.indexOf('requestId='))).to.equal(
      `requestId=a\\x20traceId=\\"b\\" traceId=${TRACE}`,
    );
    expect(app.seen[0].headers).not.to.have.property('x-request-id');
  });

  it('are not sent when they are off', async () => {
    const app = await logging({ requestId: 'off' });
    expect(JSON.parse(await app.send('/'))).not.to.have.property('requestId');
    expect(app.seen[0].headers).not.to.have.property('x-request-id');
  });
});
