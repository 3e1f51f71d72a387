// Generates requests and upstream responses, down to their bytes and their timing.
import fc from 'fast-check';
import { noise, text } from '../support/data.ts';
import { bytesOf } from '../support/wire.ts';

const oneOf = (words) => fc.constantFrom(...words.split(' '));
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const rarely = (arbitrary, otherwise, odds = 8) => weighted([odds, fc.constant(otherwise)], [1, arbitrary]);
const joined = (piece, maxLength) => fc.array(piece, { maxLength }).map((pieces) => pieces.join(''));

const byte = fc
  .integer({ min: 0x20, max: 0xff })
  .map((code) => (code === 0x7f ? '\t' : String.fromCharCode(code)));
const phrase = fc.constantFrom(
  'a',
  '"q"',
  ', ',
  '; ',
  '=',
  bytesOf('résumé à'),
  bytesOf('日本'),
  '\xa0',
  '\xff',
  '\\',
);
const value = joined(fc.oneof(byte, phrase), 8).map((given) => given.replace(/^[ \t]+|[ \t]+$/g, ''));
const spelling = (names) =>
  fc
    .tuple(names, fc.constantFrom('toString', 'toLowerCase', 'toUpperCase'))
    .map(([name, how]) => name[how]());
const fieldsOf = (names, ...fixed) =>
  fc.array(weighted([4, fc.tuple(spelling(oneOf(names)), value)], [1, fc.constantFrom(...fixed)]), {
    maxLength: 7,
  });

const path = joined(
  weighted(
    [6, oneOf('/ / /a /b.c /Users /x-y_z~')],
    [
      4,
      oneOf(
        "// %20 %2F %2f %5C \\ %41 %C3%A9 %ff %00 %0a % %zz %25 ; ;v=1 : @ + , = & ' ( * | [ { ^ https://h.test/",
      ),
    ],
    [1, oneOf('/. /./ /a/../ /%2e/ /a/%2E%2e/')],
  ),
  7,
);
const query = rarely(
  joined(oneOf('a = & ? / // /../ % %zz %20 + ; [] " < | \\'), 6).map((rest) => `?${rest}`),
  '',
  2,
);

const fraction = fc.noBias(fc.nat(999)).map((thousandths) => thousandths / 1000);
const size = weighted([2, fc.constant(0)], [8, fc.nat(2000)], [3, fc.nat(70_000)], [1, fc.nat(1_300_000)]);
const body = fc
  .tuple(size, fc.nat(), fc.boolean())
  .map(([length, seed, isText]) => (isText ? text : noise)(length, seed).toString('latin1'));
/** Where a message is cut into writes, as fractions of its length, and the pause after each in milliseconds. */
const timing = fc.array(fc.tuple(fraction, weighted([5, fc.nat(2)], [1, fc.constant(60)])), { maxLength: 3 });
const chunks = fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1, maxLength: 4 });
const trailers = rarely(
  fc.tuple(oneOf('x-sum x-status'), value).map((field) => [field]),
  [],
  2,
);

const request = fc.record({
  method: weighted(
    [6, oneOf('GET GET HEAD POST')],
    [3, oneOf('PUT PATCH DELETE OPTIONS PROPFIND REPORT PURGE QUERY')],
  ),
  target: fc.tuple(path, query).map(([start, end]) => `/${start}${end}`),
  fields: fieldsOf(
    'X-A X-A X_b SOAPAction Accept Authorization Content-Type Content-Disposition Referer User-Agent If-Match Set-Cookie constructor 123',
    ['Cookie', 'a=1'],
    ['Cookie', `b=${bytesOf('é')}`],
    ['Accept-Encoding', 'gzip'],
    ['Accept-Encoding', 'br, zstd'],
    ['X-Forwarded-For', '203.0.113.9'],
    ['Forwarded', 'for=a'],
    ['Via', '1.0 edge'],
    ['TE', 'trailers'],
    ['Proxy', 'http://a.test'],
    ['X-Sendfile', '/a'],
    ['Proxy-Authorization', 'Basic YQ=='],
  ),
  framing: oneOf('none none length length chunked'),
  body,
  chunks,
  trailers,
  timing,
  expects: rarely(fc.constant(true), false),
});

const response = fc.record({
  interim: rarely(
    fc.array(
      fc.tuple(
        fc.constantFrom(100, 102, 103, 150),
        fieldsOf('X-A X-Hint', ['Link', '</a.css>; rel=preload']),
      ),
      { maxLength: 2 },
    ),
    [],
    4,
  ),
  version: rarely(fc.constant('1.0'), '1.1'),
  status: weighted(
    [8, fc.constant(200)],
    [6, fc.constantFrom(201, 204, 205, 206, 301, 304, 401, 404, 413, 500, 502)],
    [1, fc.integer({ min: 200, max: 999 })],
  ),
  reason: weighted([3, fc.constant('OK')], [1, value]),
  fields: fieldsOf(
    'X-A X-A X_b Content-Disposition Set-Cookie Set-Cookie WWW-Authenticate Server Content-Language Warning constructor 123',
    ['Content-Type', 'text/html'],
    ['Content-Type', 'text/html'],
    ['Content-Type', 'image/png'],
    ['Content-Type', 'text/event-stream'],
    ['ETag', '"v1"'],
    ['ETag', 'W/"v2"'],
    ['Vary', 'Origin'],
    ['Accept-Ranges', 'bytes'],
    ['Cache-Control', 'no-transform'],
    ['Date', 'Thu, 01 Jan 2026 00:00:00 GMT'],
    ['Location', '/next//a?b'],
    ['Location', 'ORIGIN/next'],
    ['Refresh', '0; url=ORIGIN/next'],
    ['Keep-Alive', 'timeout=60'],
    ['Trailer', 'x-sum'],
    ['X-Control', 'a\x01b'],
    ['X-Sendfile', '/a'],
    ['Via', '1.1 inner'],
  ),
  padding: fc.constantFrom([' ', ''], [' ', ''], ['', ''], ['  \t', ' \t ']),
  lineEnd: rarely(fc.constant('\n'), '\r\n'),
  framing: weighted(
    [12, oneOf('length length chunked chunked close length-twice')],
    [1, oneOf('two-lengths length-and-chunked gzip-chunked')],
  ),
  body,
  chunks,
  trailers,
  timing,
  ending: weighted([8, fc.constant('stay')], [2, fc.constant('end')], [1, fc.constant('reset')]),
  /** The fraction of its bytes that is sent. */
  sentPart: rarely(fraction, 1, 10),
  isEarly: rarely(fc.constant(true), false, 10),
});

export const generateCases = (seed, count) =>
  fc.sample(fc.record({ request, response }), { seed, numRuns: count });

function chunked({ body: bytes, chunks: sizes, trailers: fields }) {
  let framed = '';
  for (let [at, turn] = [0, 0]; at < bytes.length; turn++) {
    // No more than about 200 chunks.
    const piece = bytes.slice(at, (at += Math.max(sizes[turn % sizes.length], bytes.length >> 8)));
    framed += `${piece.length.toString(16)}${turn === 1 ? ';x=1' : ''}\r\n${piece}\r\n`;
  }
  return `${framed}0\r\n${fields.map(([name, given]) => `${name}: ${given}\r\n`).join('')}\r\n`;
}

export function requestFields({ fields, framing, body: bytes, expects }, id) {
  return [
    ['X-Case', id],
    ...fields,
    ...(framing === 'length' ? [['Content-Length', String(bytes.length)]] : []),
    ...(framing !== 'none' && expects ? [['Expect', '100-continue']] : []),
  ];
}

export function requestBytes(given, id) {
  const { method, target, framing } = given;
  const fields = [
    ['Host', 'site.test'],
    ...requestFields(given, id),
    ...(framing === 'chunked' ? [['Transfer-Encoding', 'chunked']] : []),
  ];
  const head = `${method} ${target} HTTP/1.1\r\n${fields.map((field) => `${field.join(': ')}\r\n`).join('')}\r\n`;
  return head + (framing === 'chunked' ? chunked(given) : framing === 'length' ? given.body : '');
}

/** The bytes that the upstream sends, and what it then does with the connection. */
export function responseBytes(given, method, origin) {
  const { interim, version, status, reason, padding, lineEnd, sentPart } = given;
  const framing = version === '1.0' && given.framing === 'chunked' ? 'close' : given.framing;
  const hasBody = method !== 'HEAD' && status !== 204 && status !== 304;
  const bytes = status === 205 ? '' : given.body;
  const length = ['Content-Length', String(bytes.length)];
  const framingFields = {
    length: [length],
    chunked: [['Transfer-Encoding', 'chunked']],
    close: [],
    'length-twice': [length, length],
    'two-lengths': [length, ['Content-Length', String(bytes.length + 1)]],
    'length-and-chunked': [length, ['Transfer-Encoding', 'chunked']],
    'gzip-chunked': [['Transfer-Encoding', 'gzip, chunked']],
  }[framing];
  const mustClose = (framing === 'close' && hasBody) || version === '1.0' || sentPart < 1;
  const ending = mustClose && given.ending === 'stay' ? 'end' : given.ending;
  // A server that closes without saying so loses some next request, with or without a proxy.
  const fields = [...framingFields, ...given.fields, ...(ending === 'stay' ? [] : [['Connection', 'close']])];
  const head = (line, all) =>
    [
      line,
      ...all.map(
        ([name, each]) =>
          `${name}:${padding[0]}${each.replace('ORIGIN', origin)}${name === 'Transfer-Encoding' ? '' : padding[1]}`,
      ),
      '',
      '',
    ].join(lineEnd);
  const whole = [
    ...interim.map(([code, all]) => head(`HTTP/1.1 ${code} Wait`, all)),
    head(`HTTP/${version} ${status} ${reason}`, fields),
    hasBody ? (framing.endsWith('chunked') ? chunked({ ...given, body: bytes }) : bytes) : '',
  ].join('');
  return { bytes: whole.slice(0, Math.floor(whole.length * sentPart)), ending };
}
