import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { decode } from './data.ts';

/** Resolves at the response's head. `path` goes out exactly as given, on a new connection by default. */
export async function open(port, path, headers = {}, { body, ...options } = {}) {
  const request = httpRequest({ host: '127.0.0.1', port, path, headers, agent: false, ...options });
  request.on('error', () => {});
  const [response] = await once(request.end(body), 'response');
  return response;
}

export async function request(port, path, headers, options) {
  const response = await open(port, path, headers, options);
  const raw = await buffer(response);
  const coding = response.headers['content-encoding'] ?? 'identity';
  return {
    status: response.statusCode,
    headers: response.headers,
    trailers: response.trailers,
    coding,
    raw,
    get body() {
      return decode(raw, coding);
    },
  };
}

export const accepting = (codings, headers = {}) => ({ 'accept-encoding': codings, ...headers });

/** Sends bytes, and returns all that comes back until the server closes. */
export async function exchange(port, bytes) {
  const socket = connect(port, '127.0.0.1');
  socket.write(bytes, 'latin1');
  return (await buffer(socket)).toString('latin1');
}

export function statusesIn(transcript) {
  return [...transcript.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map((match) => Number(match[1]));
}
