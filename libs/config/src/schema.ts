// Every setting, once: validation, defaults, variable names, the JSON Schema and the settings
// reference all come from here.
import { z } from 'zod';
import {
  integer,
  list,
  map,
  matching,
  oneOf,
  optional,
  orOff,
  scalar,
  section,
  setting,
  size,
  text,
  time,
  toggle,
  type Kind,
} from './fields.ts';
import { redis } from './sections/redis.ts';

const MIB = 1024 * 1024;
const port = integer(0, 65_535);
const host = matching(/^[\w.:%-]+$/, 'a host name or an IP address');
const headerValue = matching(/^[ -~]+$/, 'a header value: use printable ASCII on one line');
const fileName = matching(/^[^/\\.\p{Cc}][^/\\\p{Cc}]*$/u, 'a file name such as index.html');
const typePattern = matching(/^(default|[\w.+*-]+\/[\w.+*-]+)$/, 'a MIME type such as text/html or text/*');
const mediaType = matching(/^[\w.+-]+\/[\w.+-]+(;[ -~]+)?$/, 'a MIME type such as text/html');
const dottedExtension = matching(/^(\*?\.)?[\w+~-]+$/, 'a file extension such as html');
const extension: Kind<string> = {
  ...dottedExtension,
  read: (value) =>
    dottedExtension
      .read(value)
      .replace(/^\*?\./, '')
      .toLowerCase(),
};
const charsetName = matching(/^[\w.:-]+$/, 'auto, off or a charset such as utf-8');
const charset: Kind<string> = {
  ...charsetName,
  read: (value) => charsetName.read(scalar(value).toLowerCase()),
};

export interface CodingSettings {
  enabled: boolean;
  quick: number;
  best: number;
  large: number;
}

function coding(
  min: number,
  max: number,
  levels: Omit<CodingSettings, 'enabled'>,
): z.ZodType<CodingSettings> {
  const level = integer(min, max);
  return section({
    enabled: setting(toggle, true, 'Offer this coding.'),
    quick: setting(level, levels.quick, `Level at request time, ${min} to ${max}.`),
    best: setting(level, levels.best, 'Level in the background.'),
    large: setting(level, levels.large, 'Highest level for files over `compression.largeSize`.'),
  });
}

export const schema = z.strictObject({
  root: optional(text, 'The folder to serve. Default: the current folder.'),
  host: setting(host, '127.0.0.1', 'Address to listen on. `0.0.0.0` or `::` means every interface.'),
  port: setting(port, 8080, 'Port to listen on. 0 takes a free one.'),
  workers: optional(integer(1, 256), 'HTTP worker processes. Default: one per core, at most 8.'),

  admin: section({
    host: setting(host, '127.0.0.1', 'Address of the admin port.'),
    port: optional(port, 'The admin port. Default: 9080, or a free port when that one is busy.'),
  }),

  static: section({
    index: setting(list(fileName), ['index.html', 'index.htm'], 'Files that stand for a folder, in order.'),
    spa: setting(toggle, false, "Answer unknown page addresses with the root's index file."),
    immutable: setting(list(text), [], 'Globs of files that browsers may keep for a year.'),
    cacheControl: setting(
      orOff(headerValue, undefined),
      'no-cache',
      '`Cache-Control` of other files, or `off`.',
    ),
    types: setting(map(extension, mediaType), {}, 'MIME types by extension, on top of those in mime-db.'),
    charset: setting(
      orOff(charset, undefined),
      'auto',
      'Charset of text: `auto` reads it from the bytes; or a name, or `off`.',
    ),
    lastModified: setting(
      oneOf('changed', 'mtime'),
      'changed',
      '`Last-Modified` is the later of mtime and ctime (`changed`), or `mtime` alone.',
    ),
    linksOutside: setting(toggle, false, 'Follow links that lead out of the root.'),
    revalidate: setting(
      time(),
      0,
      'How long a file is taken as unchanged without a check. For network volumes.',
    ),
    hashLimit: setting(size(), '32MiB', 'Largest file that is hashed at request time.'),
    maxFiles: setting(integer(1, 10_000_000), 100_000, 'Files whose hashes each HTTP worker remembers.'),
  }),

  compression: section({
    static: section({
      enabled: setting(toggle, true, 'Compress files.'),
      types: setting(
        list(typePattern),
        ['default'],
        'MIME types to compress; `*` is a wildcard. `default` stands for the built-in set.',
      ),
      extensions: optional(list(extension), 'Compress exactly these extensions, and ignore `types`.'),
      include: optional(list(text), 'Compress only paths that match one of these globs.'),
      exclude: setting(list(text), [], 'Never compress paths that match one of these globs.'),
    }),
    minSize: setting(size(), 300, 'Smallest source to compress.'),
    maxSize: setting(orOff(size(), Infinity), '2GiB', 'Largest source to compress, or `off`.'),
    onMiss: setting(
      oneOf('fast', 'identity'),
      'fast',
      'Until the best variant is stored, compress quickly (`fast`) or send the file as it is (`identity`).',
    ),
    onDemand: setting(
      toggle,
      true,
      'Let the server compress. When false, only `bellows warm` fills the cache.',
    ),
    quickLimit: setting(size(0, 256 * MIB), '8MiB', 'Largest file that is compressed at request time.'),
    largeSize: setting(
      size(0, 256 * MIB),
      '16MiB',
      'Larger files are streamed through the encoder, at the `large` levels.',
    ),
    http10: setting(toggle, true, 'Compress for HTTP/1.0 requests.'),
    proxied: setting(toggle, true, 'Compress for requests that carry a `Via` header.'),
    expires: optional(headerValue, '`Expires` of compressed responses.'),
    cacheControl: optional(
      headerValue,
      '`Cache-Control` of compressed responses, in place of the usual one.',
    ),
    br: coding(0, 11, { quick: 4, best: 11, large: 5 }),
    zstd: coding(1, 22, { quick: 3, best: 19, large: 9 }),
    gzip: coding(1, 9, { quick: 6, best: 9, large: 6 }),
    deflate: coding(1, 9, { quick: 6, best: 9, large: 6 }),
  }),

  cache: section({
    dir: optional(text, 'Folder of the disk tier. Default: `bellows` in `$XDG_CACHE_HOME` or `~/.cache`.'),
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

  limits: section({
    url: setting(size(256, MIB), '8KiB', 'Longest request target. Past it: 414.'),
    headers: setting(size(1024, 4 * MIB), '32KiB', 'Request target and headers together. Past it: 431.'),
    ranges: setting(integer(1, 1000), 16, 'Ranges in one request. Past it, the whole body is sent.'),
    connections: setting(integer(1, 1_000_000), 10_000, 'Open connections in each HTTP worker.'),
    headerTimeout: setting(time(100), '20s', 'Time to send the request line and headers. Past it: 408.'),
    requestTimeout: setting(time(100), '5m', 'Time to send a whole request. Past it: 408.'),
    sendTimeout: setting(time(100), '60s', 'How long a client may read nothing before it is dropped.'),
    idleTimeout: setting(time(100), '75s', 'How long a connection stays open between requests.'),
    drainTimeout: setting(time(), '10s', 'How long responses may go on after SIGTERM.'),
  }),

  log: section({
    level: setting(oneOf('debug', 'info', 'warn', 'error'), 'info', 'Least important message to log.'),
    access: setting(
      orOff(text, undefined),
      'off',
      'File for the access log, `-` for standard output, or `off`.',
    ),
  }),
});

export type Settings = z.output<typeof schema>;
