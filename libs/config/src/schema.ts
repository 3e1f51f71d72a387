// Every setting, once: validation, defaults, variable names, the JSON Schema and the settings
// reference all come from here and from sections/.
import { z } from 'zod';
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
import { listen, tls } from './sections/listening.ts';
import { redis } from './sections/redis.ts';
import { overridable } from './sections/rules.ts';
import { siteContents, sites } from './sections/sites.ts';
import { host, port } from './web-fields.ts';

const MIB = 1024 * 1024;

export const schema = z.strictObject({
  ...siteContents,
  host: setting(host, '127.0.0.1', 'Address to listen on. `0.0.0.0` or `::` means every interface.'),
  port: setting(port, 8080, 'Port to listen on. 0 takes a free one.'),
  workers: optional(integer(1, 256), 'HTTP worker processes. Default: one per core, at most 8.'),

  admin: section({
    host: setting(host, '127.0.0.1', 'Address of the admin port.'),
    port: optional(port, 'The admin port. Default: 9080, or a free port when that one is busy.'),
    token: optional(secret, 'Bearer token for the admin API. Off loopback, the API is closed without one.'),
    requestMetrics: setting(toggle, true, 'Count each response in the metrics and on the dashboard.'),
  }),

  tls,
  listen,
  ...overridable,
  sites,
  guard,
  nonceSecret: optional(secret, 'Signs Digest nonces, for nodes that share no Redis.'),

  cache: section({
    dir: optional(
      filePath,
      'Folder of the disk tier. Default: `bellows` in `$XDG_CACHE_HOME` or `~/.cache`.',
    ),
    size: setting(orOff(size(4096), Infinity), '512MB', 'Budget of the disk tier, or `off` for no limit.'),
    memory: setting(size(1024), '64MiB', 'Budget of the memory tier, in each HTTP worker.'),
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
      'Jobs that may wait for those threads. Past it, responses go uncompressed.',
    ),
    inline: setting(
      time(),
      '1ms',
      "An upstream's body that is measured to take less is compressed without the pool.",
    ),
    streams: setting(
      integer(0, 100_000),
      500,
      'Streaming encoders in each HTTP worker, of up to 3 MB each. Past it, responses go uncompressed.',
    ),
    timeout: setting(time(1), '2s', 'Longest that a request waits for the pool.'),
  }),

  background: section({
    enabled: setting(
      toggle,
      true,
      'Compress in this node. When false, it only queues jobs for other workers.',
    ),
    warm: setting(toggle, true, 'Compress the whole root at start, and whatever changes in it.'),
    rescan: setting(orOff(time(100), undefined), '2s', 'Shortest pause between looks for changes, or `off`.'),
    threads: optional(
      integer(1, 256),
      'Compression threads. Default: half the cores beside a server, otherwise all.',
    ),
    nice: setting(integer(0, 19), 10, 'Scheduling priority, from 0 (normal) to 19 (lowest).'),
    maxJobs: setting(
      integer(1, 1_000_000),
      10_000,
      'Jobs that may wait. One that is refused is queued by a later request.',
    ),
  }),

  log: section({
    level: setting(oneOf('debug', 'info', 'warn', 'error'), 'info', 'Least important message to log.'),
    format: optional(
      oneOf('json', 'combined'),
      'Of the access log. Default: `combined` on a terminal, otherwise `json`.',
    ),
    access: setting(
      orOff(filePath, undefined),
      'off',
      'File for the access log, `-` for standard output, or `off`.',
    ),
  }),
});

export type Settings = z.output<typeof schema>;
