// Clients that leave in mid-response, 50 at a time. The scenarios send 100, and the e2e tests 1,000.
import { expect } from 'chai';
import { accepting, open } from './client.ts';
import { CODINGS } from './data.ts';
import { descriptorCount } from './processes.ts';
import { until } from './until.ts';

const BATCH = 50;

/** `path` is a file larger than the socket buffers. The worker's descriptors must return to `baseline`. */
export async function abandonDownloads(server, path, clients, baseline) {
  const [{ pid }] = server.children('http');
  for (let sent = 0; sent < clients; sent += BATCH) {
    const responses = await Promise.all(
      Array.from({ length: BATCH }, () => open(server.port, path, accepting('gzip'))),
    );
    expect(descriptorCount(pid)).to.be.above(baseline + BATCH);
    for (const response of responses) response.destroy();
  }
  await until(() => descriptorCount(pid) <= baseline);
}

/** `server` is a fresh proxy for `app`. It must keep no encoder, descriptor or upstream request. */
export async function abandonStreams(server, app, clients) {
  const [{ pid }] = server.children('http');
  const before = descriptorCount(pid);
  let streams = 0;
  app.handler = (_, response) => {
    streams++;
    response
      .on('close', () => streams--)
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .write('data: 1\n\n');
  };
  for (let sent = 0; sent < clients; sent += BATCH)
    await Promise.all(
      Array.from({ length: BATCH }, async (_, n) =>
        (await open(server.port, '/', accepting(CODINGS[n % 4]))).destroy(),
      ),
    );
  await until(
    async () =>
      streams +
        (await server.metric('bellows_encoder_streams')) +
        (await server.metric('bellows_upstream_requests')) ===
      0,
  );
  await until(() => descriptorCount(pid) <= before + 2);
}
