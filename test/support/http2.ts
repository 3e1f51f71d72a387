import { connect } from 'node:http2';

export function http2Session(port, ca, client = {}) {
  const options = {
    ca,
    ...client,
    host: '127.0.0.1',
    maxHeaderListPairs: 1000,
    maxSessionMemory: 200,
    strictSingleValueFields: false,
  };
  return connect(`https://localhost:${port}`, options).on('error', () => {});
}

const pairsOf = (raw) =>
  raw.flatMap((name, at) => (at % 2 === 0 && !name.startsWith(':') ? [[name, raw[at + 1]]] : []));

/** Resolves to a response of the shape that `WireReader` gives. `send(stream)` writes and ends a body. */
export function askOverHttp2(session, { method = 'GET', target, fields = [], trailers, send, onHead }) {
  const headers = [
    ':method',
    method,
    ':path',
    target,
    ...fields.flatMap(([name, value]) => [name.toLowerCase(), value]),
  ];
  const stream = session.request(headers, { endStream: !send, waitForTrailers: Boolean(trailers) });
  const response = { interim: [], body: '', trailers: [], isComplete: false };
  stream.on('wantTrailers', () => stream.sendTrailers(Object.fromEntries(trailers)));
  stream.on('headers', (head, _, raw) =>
    response.interim.push({ status: head[':status'], fields: pairsOf(raw) }),
  );
  stream.on('response', (head, _, raw) =>
    Object.assign(response, { status: head[':status'], fields: pairsOf(raw) }),
  );
  if (onHead) stream.on('response', onHead);
  stream.on('trailers', (_, __, raw) => (response.trailers = pairsOf(raw)));
  stream.on('data', (data) => (response.body += data.toString('latin1')));
  void send?.(stream);
  return new Promise((resolve) => {
    // A reset stream may end too, but with its code set.
    stream.on('end', () =>
      resolve({ ...response, isComplete: response.status !== undefined && !stream.rstCode }),
    );
    stream.on('error', () => resolve(response)).on('close', () => resolve(response));
  });
}
