// Every setting, once: validation, defaults, variable names, the JSON Schema and the settings
// reference all come from here and from sections/.
import * as z from 'zod/mini';
import {
  filePath,
  integer,
  oneOf,
  optional,
  orOff,
  secret,
  section,
  setting,
  size,
  time,
  toggle,
} from './fields.ts';
import { guard } from './sections/compression.ts';
import { forwardProxy } from './sections/forward-proxy.ts';
import { h2c, listen, tls } from './sections/listening.ts';
import { redis } from './sections/redis.ts';
import { overridable } from './sections/rules.ts';
import { siteContents, sites } from './sections/sites.ts';
import { host, port, token } from './web-fields.ts';

const MIB = 1024 * 1024;

export const schema = z.strictObject({
  ...siteContents,
  host: setting(host, '127.0.0.1', 'Address to listen on. `0.0.0.0` or `::` means every interface.'),
  port: setting(port, 8080, 'Port to listen on. 0 picks a free port.'),
  workers: optional(integer(1, 256), 'HTTP worker processes. Default: one per core, at most 8.'),
  fastPath: setting(
    toggle,
    true,
    'Replay ready responses, and answer simple HTTP/1.1 requests without the objects of `node:http`.',
  ),

  admin: section({
    host: setting(host, '127.0.0.1', 'Address of the admin port.'),
    port: optional(port, 'The admin port. Default: 9080, or a free port when that one is busy.'),
    token: optional(secret, 'Bearer token for the admin API. Required when `admin.host` is not loopback.'),
    requestMetrics: setting(toggle, true, 'Count each response in the metrics and on the dashboard.'),
  }),

  tls,
  h2c,
  listen,
  ...overridable,
  forwardProxy,
  sites,
  guard,
  nonceSecret: optional(secret, 'Secret that signs Digest nonces, for nodes that do not share a Redis.'),

  cache: section({
    dir: optional(
      filePath,
      'Folder of the disk tier. Default: `bellows` in `$XDG_CACHE_HOME` or `~/.cache`.',
    ),
    size: setting(
      orOff(size(4096), Infinity),
      '512MB',
      'Maximum size of the disk tier, or `off` for no limit.',
    ),
    memory: optional(
      size(1024),
      "Maximum size of the memory tier, in each HTTP worker. Default: an eighth of the machine's or container's memory ÷ workers, from 64MiB to 256MiB. In the library, 64MiB.",
    ),
    memoryEntry: setting(
      size(1024, 256 * MIB),
      '8MiB',
      'Largest variant kept in memory. Larger ones stream from disk.',
    ),
  }),

  redis,

  pool: section({
    threads: optional(integer(1, 256), 'Request-time threads in each HTTP worker. Default: cores ÷ workers.'),
    queue: setting(
      integer(0, 100_000),
      64,
      'Maximum jobs waiting for the request-time threads. Further responses are sent uncompressed.',
    ),
    inline: setting(
      time(),
      '2ms',
      "An upstream's body is compressed on the event loop if that is measured to take less than this.",
    ),
    streams: setting(
      integer(0, 100_000),
      500,
      'Maximum streaming encoders in each HTTP worker, of up to 3 MB each. Further streams are sent uncompressed.',
    ),
    timeout: setting(time(1), '2s', 'Maximum time that a request waits for the pool.'),
  }),

  background: section({
    enabled: setting(
      toggle,
      true,
      'Run compression jobs on this node. When false, it only queues jobs for other workers.',
    ),
    warm: setting(toggle, true, 'Compress the whole root at start, and files that change later.'),
    rescan: setting(
      orOff(time(100), undefined),
      '2s',
      'Minimum interval between scans for changed files, or `off`.',
    ),
    threads: optional(
      integer(1, 256),
      'Background compression threads. Default: half the cores in `serve`, and all of them in `warm` and `worker`.',
    ),
    idleTimeout: setting(
      orOff(time(100), undefined),
      '5s',
      'Stop the background process after this long without work, or `off`. It starts again when it is needed.',
    ),
    nice: setting(integer(0, 19), 10, 'Scheduling priority, from 0 (normal) to 19 (lowest).'),
    maxJobs: setting(
      integer(1, 1_000_000),
      10_000,
      'Maximum waiting jobs. A job that is dropped is queued again by a later request.',
    ),
  }),

  log: section({
    level: setting(oneOf('debug', 'info', 'warn', 'error'), 'info', 'Minimum level of the messages to log.'),
    format: optional(
      oneOf('json', 'combined'),
      'Format of the access log. Default: `combined` on a terminal, otherwise `json`.',
    ),
    access: setting(
      orOff(filePath, undefined),
      'off',
      'File for the access log, `-` for standard output, or `off`.',
    ),
    requestId: setting(
      orOff(token, undefined),
      'X-Request-Id',
      "The header that gives upstreams the id of a request's line in the access log, or `off`.",
    ),
  }),
});

export type Settings = z.output<typeof schema>;
