// Bellows against a tuned nginx and Caddy, case by case.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { run } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { decode } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { http2Session } from '../support/http2.ts';
import { ACCEPT_ENCODING } from './browser.ts';
import { samples, withPrebuilt } from './content.ts';
import { h2load, HEADERS, inTurn, ON_LOAD_CORE, wrk } from './load.ts';
import { race, ratioOf } from './race.ts';
import { checkTarget, summary } from './report.ts';
import { sampleOf } from './sample.ts';
import { bellows, caddy, nginx, nginxProxy, stopAll } from './servers.ts';

const URLS = 40;
const TUNED = 'open_file_cache max=1000;';
/** Debian's nginx has no Brotli of its own, so it sends the `.br` file without asking: less work than a module would do. */
const PREBUILT = 'add_header Content-Encoding br; add_header Vary Accept-Encoding; rewrite ^ $uri.br break;';
const JSON_REPLY = JSON.stringify({
  id: 4711,
  name: 'Bellows',
  tags: ['small', 'json'],
  price: 12.5,
  inStock: true,
});

/** `count` files that differ in their last bytes. */
const copiesOf = (source, extension, count = URLS) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [
      `${n}.${extension}`,
      Buffer.concat([source, Buffer.from(`\n${n}`)]),
    ]),
  );
const pages = () => copiesOf(samples()['page.html'], 'html');

async function fileServers(files, { isPlain, tls }) {
  const [root, cacheDir] = [folder(files), folder()];
  const prebuilt = isPlain ? root : folder(withPrebuilt(files));
  await run(['warm', root, '--cache-dir', cacheDir]);
  const tuned = `root ${prebuilt}; ${TUNED} ${isPlain ? '' : PREBUILT}`;
  return [
    await bellows(root, { cacheDir, settings: tls && { tls: { cert: tls.cert, key: tls.key } } }),
    await nginx('nginx', tuned, { tls }),
    await nginx('nginx, no sendfile', `${tuned} sendfile off;`, { tls }),
    await caddy('Caddy', `root * ${prebuilt}\nfile_server {\nprecompressed br\n}`, tls),
  ];
}

async function compare(title, atLeast, servers, method) {
  const { Bellows, ...peers } = await race(title, servers, method);
  summary.push({ title, atLeast, Bellows, peers });
  checkTarget('rate against nginx', ratioOf(Bellows, peers.nginx), { atLeast });
  await stopAll(servers);
}

async function compareFiles(title, atLeast, files, { isPlain, connection, connections } = {}) {
  const [[name, source]] = Object.entries(files);
  const script = inTurn(
    Object.keys(files).map((each) => `/${each}`),
    { connection },
  );
  await compare(title, atLeast, await fileServers(files, { isPlain }), {
    load: ({ port }, seconds) => wrk(port, script, seconds, connections),
    sample: sampleOf(`/${name}`, (body) => body.equals(source), { isPlain }),
  });
}

async function revalidation() {
  const files = pages();
  const paths = Object.keys(files).map((name) => `/${name}`);
  const servers = await fileServers(files, {});
  for (const server of servers) {
    server.tags = {};
    for (const path of paths)
      server.tags[path] = (await request(server.port, path, accepting(ACCEPT_ENCODING))).headers.etag;
    server.script = inTurn(paths, {
      headersFor: (path) => [...HEADERS, `If-None-Match: ${server.tags[path]}`],
    });
  }
  await compare('304', 0.75, servers, {
    load: ({ port, script }, seconds) => wrk(port, script, seconds),
    async sample({ name, port, tags }) {
      const { status } = await request(
        port,
        paths[0],
        accepting(ACCEPT_ENCODING, { 'if-none-match': tags[paths[0]] }),
      );
      if (status !== 304) throw new Error(`${name} answered ${status} to a current ETag`);
      return { coding: '', bytes: 0 };
    },
  });
}

async function overHttp2() {
  const [files, tls] = [pages(), certificate()];
  const paths = Object.keys(files).map((name) => `/${name}`);
  async function get(port, path, headers) {
    const session = http2Session(port, tls.pem.cert);
    const stream = session.request({ ':path': path, ...headers });
    const [{ ':status': status, 'content-encoding': coding = 'identity' }] = await once(stream, 'response');
    const raw = await buffer(stream).finally(() => session.close());
    return { status, coding, raw, body: decode(raw, coding) };
  }
  await compare('the page over HTTP/2 and TLS', 0.5, await fileServers(files, { tls }), {
    load: ({ port }, seconds) => h2load(port, paths, seconds),
    sample: sampleOf(paths[0], (body) => body.equals(files['0.html']), { get }),
  });
}

async function proxiedJson() {
  const answer = `default_type application/json; return 200 '${JSON_REPLY}';`;
  const application = await nginx('the application', answer, { core: ON_LOAD_CORE });
  const servers = [
    await bellows(undefined, { args: ['--upstream', `http://127.0.0.1:${application.port}`] }),
    await nginxProxy('nginx', application.port),
    await caddy('Caddy', `reverse_proxy 127.0.0.1:${application.port}`),
  ];
  const script = inTurn(Array.from({ length: URLS }, (_, n) => `/api/items/${n}`));
  await compare('a small proxied JSON reply', 0.5, servers, {
    load: ({ port }, seconds) => wrk(port, script, seconds),
    sample: sampleOf('/api/items/0', (body) => String(body) === JSON_REPLY, { isPlain: true }),
  });
  await application.stop();
}

export const PEER_CASES = {
  page: () => compareFiles('warm 32 kB page', 0.9, pages()),
  script: () => compareFiles('warm 132 kB script', 0.9, copiesOf(samples()['script.js'], 'js')),
  photo: () => compareFiles('200 kB photo', 0.9, copiesOf(randomBytes(200_000), 'jpg'), { isPlain: true }),
  revalidate: revalidation,
  connect: () => compareFiles('a new connection for each request', 0.55, pages(), { connection: 'close' }),
  download: () =>
    compareFiles('50 MB file', 0.9, copiesOf(randomBytes(50e6), 'mp4', 2), { isPlain: true, connections: 4 }),
  http2: overHttp2,
  json: proxiedJson,
};
