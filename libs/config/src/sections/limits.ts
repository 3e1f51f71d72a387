import { integer, orOff, section, setting, size, time } from '../fields.ts';

const MIB = 1024 * 1024;

/** These apply before a request's site is known. */
export const listenerLimits = {
  url: setting(size(256, MIB), '8KiB', 'Longest request target. A longer one gets 414.'),
  headers: setting(
    size(1024, 4 * MIB),
    '32KiB',
    'Maximum size of the request target and headers together. A larger head gets 431.',
  ),
  ranges: setting(integer(1, 1000), 16, 'Maximum ranges in one request. With more, the whole body is sent.'),
  connections: setting(integer(1, 1_000_000), 10_000, 'Maximum open connections in each HTTP worker.'),
  headerTimeout: setting(
    time(100),
    '20s',
    'Timeout for receiving the request line and headers. A slower request gets 408.',
  ),
  requestTimeout: setting(time(100), '5m', "Longest pause in a request's body. A longer one gets 408."),
  sendTimeout: setting(time(100), '60s', 'How long a client may read nothing before it is dropped.'),
  idleTimeout: setting(time(100), '75s', 'How long a connection stays open between requests.'),
  retireTimeout: setting(
    time(),
    '1h',
    'How long responses and WebSockets may go on under the old settings after a reload.',
  ),
  drainTimeout: setting(time(), '10s', 'How long responses may go on after SIGTERM.'),
  fields: setting(
    integer(1, 1999),
    200,
    'Maximum header fields in one request. A request with more gets 431.',
  ),
  fieldSize: setting(orOff(size(16), Infinity), 'off', 'Longest single header field. A longer one gets 431.'),
  requestsPerConnection: setting(
    orOff(integer(1, 1_000_000_000), Infinity),
    'off',
    'Maximum requests on one HTTP/1 connection. 1 turns keep-alive off.',
  ),
};

export const limits = section({
  ...listenerLimits,
  body: setting(orOff(size(), Infinity), 'off', 'Largest request body. A larger one gets 413.'),
});
