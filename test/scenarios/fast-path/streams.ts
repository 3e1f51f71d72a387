// Seeded byte streams of requests, and a client that sends them in pieces.
import { setTimeout as delay } from 'node:timers/promises';
import { put, WireReader } from '../../support/wire.ts';
import { PATHS, SAME_TIME } from './site.ts';

const manyFields = (count) => Array.from({ length: count }, (_, n) => `X-${n}: 1`).join('\r\n');

const EXTRA_FIELDS = [
  'Cookie: beta=1',
  'Cookie: other=1',
  'User-Agent: Old/1.0',
  'X-Plain: 1',
  'Via: 1.1 cache',
  'Range: bytes=5-20',
  'If-Match: "other"',
  'If-None-Match: *',
  'If-Unmodified-Since: Thu, 01 Jan 1998 00:00:00 GMT',
  'Authorization: Basic YTpi',
  'Content-Length: 0',
  'Expect: other',
  'accept-encoding: zstd',
  'Constructor: 1\r\n__proto__: 1',
  'X-Latin: \xe9',
];

/** After each of these the server closes the connection, so they come last. */
const LAST_REQUESTS = [
  (start) => `${start}Connection: close\r\n\r\n`,
  (start) => `${start.replace('HTTP/1.1', 'HTTP/1.0')}\r\n`,
  (start) => `${start.replace(/Host: .*\r\n/, '')}\r\n`,
  (start) => `${start}Host: second.test\r\n\r\n`,
  (start) => `${start}${manyFields(26)}\r\n\r\n`,
  (start) => `${start}${manyFields(40)}\r\n\r\n`,
  (start) => `${start}X-Long: ${'x'.repeat(600)}\r\n\r\n`,
  (start) => `${start}Bad Name: 1\r\n\r\n`,
];

/** `tags` has the ETags seen so far, by path. */
function requestOf({ pick, chance }, path, tags, isLast) {
  const method = chance(0.05) ? 'POST' : chance(0.15) ? 'HEAD' : 'GET';
  const fields = [`Host: ${chance(0.1) ? 'other.test' : 'site.test'}`];
  if (chance(0.9)) fields.push(`Accept-Encoding: ${pick(['gzip, br', 'gzip, br', 'gzip, br', 'gzip'])}`);
  if (chance(0.25) && tags[path]) fields.push(`If-None-Match: ${pick(tags[path].slice(-2))}`);
  // Whether that file's date is trusted depends on which of its versions a server has seen.
  if (chance(0.05) && path !== `/${SAME_TIME}`)
    fields.push('If-Modified-Since: Sun, 09 Sep 2001 01:50:00 GMT');
  if (method !== 'POST' && !isLast && chance(0.25)) fields.push(pick(EXTRA_FIELDS));
  const start = `${method} ${path} HTTP/1.1\r\n${fields.join('\r\n')}\r\n`;
  if (method !== 'POST') return { method, path, text: isLast ? pick(LAST_REQUESTS)(start) : `${start}\r\n` };
  const body = pick([
    'Content-Length: 4\r\n\r\nbody',
    'Transfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n',
  ]);
  return { method, path, text: start + body };
}

/** One connection's requests, and the pieces that they are sent in. After a piece the client may wait. */
export function streamOf(random, tags) {
  const { pick, chance, below } = random;
  const paths = [pick(PATHS), pick(PATHS)];
  const [count, closes] = [1 + below(12), chance(0.3)];
  const requests = Array.from({ length: count }, (_, n) =>
    requestOf(random, pick(paths), tags, n === count - 1 && closes),
  );
  const bytes = requests.map(({ text }) => text).join('');
  let length = 0;
  const ends = requests.map(({ text }) => (length += text.length));
  const cuts = [
    ...ends.filter(() => chance(0.8)),
    ...Array.from({ length: below(5) }, () => below(length)),
    length,
  ];
  const pieces = [...new Set(cuts)]
    .sort((a, b) => a - b)
    .map((cut, index, all) => ({
      text: bytes.slice(all[index - 1] ?? 0, cut),
      complete: ends.filter((end) => end <= cut).length,
      wait: chance(0.75) ? 'answers' : pick(['nothing', 'moment']),
    }));
  return { requests, pieces, closes };
}

/** Sends the pieces and then a FIN. Resolves to the responses, and whatever followed them. `pause` follows each piece. */
export async function play(socket, { requests, pieces, closes }, pause = 0) {
  const [reader, responses] = [new WireReader(socket), []];
  async function readUpTo(count) {
    while (responses.length < count) responses.push(await reader.response(requests[responses.length].method));
  }
  for (const { text, complete, wait } of pieces) {
    await put(socket, text);
    if (wait === 'answers') await readUpTo(complete);
    if (wait === 'moment') await delay(1);
    if (pause > 0 && wait !== 'nothing') await delay(pause);
  }
  // Under TLS the FIN comes with a record. A server that closes before reading it resets the connection.
  if (!closes || !socket.encrypted) socket.end();
  await readUpTo(requests.length);
  socket.end();
  return { responses, rest: await reader.take(Infinity) };
}
