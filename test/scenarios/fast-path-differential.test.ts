// Sends the same bytes to a server with the fast path, to one without, and to one that keeps releasing its parsers.
// `SEED` and `STREAMS` widen the search.
import { connect } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { run, serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { seeded } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';
import { valueOf } from '../support/wire.ts';
import { CROWD, crowd, eagerRelease } from './fast-path/crowd.ts';
import { application, Site, VERSIONS } from './fast-path/site.ts';
import { play, streamOf } from './fast-path/streams.ts';

const [SEED, STREAMS] = [process.env.SEED ?? 1, Number(process.env.STREAMS ?? 300)];

/** The clock is the only thing that may differ. */
function transcriptOf({ responses, rest }) {
  const isTime = (name) => /^(date|expires)$/i.test(name);
  const plain = ({ fields, body = '', ...response }) => ({
    ...response,
    body: sha256(body),
    fields: fields?.map(([name, value]) => [name, isTime(name) ? !Number.isNaN(Date.parse(value)) : value]),
  });
  return [...responses.map((response) => JSON.stringify(plain(response))), rest].join('\n');
}

describe('the fast path against node:http @slow', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('gives the same answers to the same bytes, split anywhere, while files change', async function () {
    this.timeout(120_000 + 100 * STREAMS);
    const [site, app, tls, cacheDir] = [new Site(), await upstream(application), certificate(), folder()];
    await run([
      'warm',
      folder(Object.fromEntries(VERSIONS.map((text, n) => [`${n}.html`, text]))),
      '--cache-dir',
      cacheDir,
    ]);
    const releasing = eagerRelease();
    const servers = await Promise.all(
      [[true], [false], [true, releasing.preload]].map(async ([fastPath, preload]) => {
        const plainPort = await freePort();
        const listening = { tls: { cert: tls.cert, key: tls.key }, listen: [{ port: plainPort }] };
        const settings = { ...site.settings(app.url), ...listening, fastPath };
        return Object.assign(await serve(undefined, { cacheDir, settings, preload }), { plainPort });
      }),
    );
    await crowd(servers[2].plainPort);
    const options = { host: '127.0.0.1', allowHalfOpen: true };
    const open = ({ port, plainPort }, isSecure) =>
      (isSecure
        ? connectSecurely({ ...options, port, ca: tls.pem.cert })
        : connect({ ...options, port: plainPort })
      ).setNoDelay();

    const [random, tags, statuses] = [seeded(SEED), {}, new Set()];
    for (let count = 0; count < STREAMS; count++) {
      if (random.chance(0.15)) site.change(random.pick);
      const [stream, isSecure] = [streamOf(random, tags), random.chance(0.25)];
      // The third server needs pauses in which to release a parser, so it gets only the first quarter of the streams.
      if (count === Math.ceil(STREAMS / 4)) await servers.pop().stop();
      const [fast, plain, crowded] = await Promise.all(
        servers.map((server, n) => play(open(server, isSecure), stream, n === 2 ? 4 : 0)),
      );
      for (const [name, result] of Object.entries(crowded ? { fast, crowded } : { fast }))
        expect(
          transcriptOf(result),
          `${name}, stream ${count}, TLS ${isSecure}: ${JSON.stringify(stream.pieces)}`,
        ).to.equal(transcriptOf(plain));
      for (const [index, { status, fields = [] }] of plain.responses.entries()) {
        statuses.add(status);
        const tag = status === 200 && valueOf(fields, 'etag');
        if (tag) (tags[stream.requests[index].path] ??= []).push(tag);
      }
    }

    expect([...statuses])
      .to.include.members([200, 204, 206, 301, 304, 400, 403, 404, 405, 412, 417, 431])
      .and.not.include(500);
    const [replayed, none] = await Promise.all(
      servers.map((server) => server.metric('bellows_ready_responses_total')),
    );
    expect(replayed).to.be.above(STREAMS / 4);
    expect(none).to.equal(0);
    expect(releasing.ports().length).to.be.above(CROWD + 10);
  });
});
