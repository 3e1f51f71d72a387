import type * as z from 'zod/mini';
import { CODING_LEVELS, CODINGS, type Coding } from '../codings.ts';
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
} from '../fields.ts';
import { DAY } from '../units.ts';
import { extension, headerValue, pattern, typePattern } from '../web-fields.ts';

const MIB = 1024 * 1024;

const typeChoice: Kind<string> = {
  ...typePattern,
  read(value) {
    const [, sign = '', rest = ''] = /^(!?~?)(.*)$/s.exec(scalar(value)) ?? [];
    return sign + (sign.endsWith('~') ? pattern : typePattern).read(rest);
  },
};

const typeOverrides = {
  allTypes: setting(toggle, false, 'Compress every type that `types` does not exclude with `!`.'),
  byExtension: setting(map(extension, toggle), {}, 'Like `allTypes`, but per file extension.'),
};

export interface CodingSettings {
  enabled: boolean;
  quick: number;
  busy: number;
  best: number;
  large: number;
  /** More `node:zlib` options for request-time compression. Only the Express adapter sets them. */
  tuning?: ZlibTuning | undefined;
}

export type ZlibTuning = Readonly<Record<string, unknown> & { params?: Record<number, number | boolean> }>;

function coding({ min, max, ...levels }: (typeof CODING_LEVELS)[Coding]): z.ZodMiniType<CodingSettings> {
  const level = integer(min, max);
  return section({
    enabled: setting(toggle, true, 'Offer this coding.'),
    quick: setting(level, levels.quick, `Level at request time, ${min} to ${max}.`),
    busy: setting(level, levels.busy, 'Highest level at request time while the load guard is engaged.'),
    best: setting(level, levels.best, 'Level for background compression.'),
    large: setting(level, levels.large, 'Highest level for files over `compression.largeSize`.'),
  });
}

const codingSections = Object.fromEntries(
  CODINGS.map((name) => [name, coding(CODING_LEVELS[name])]),
) as Record<Coding, z.ZodMiniType<CodingSettings>>;

export const compression = section({
  static: section({
    enabled: setting(toggle, true, 'Compress files.'),
    types: setting(
      list(typeChoice),
      ['default'],
      'MIME types to compress; `*` is a wildcard. `default` stands for the built-in set, `~` starts a regular expression, and `!` excludes types.',
    ),
    extensions: optional(list(extension), 'Compress exactly these extensions, and ignore `types`.'),
    ...typeOverrides,
    include: optional(list(text), 'Compress only paths that match one of these globs.'),
    exclude: setting(list(text), [], 'Never compress paths that match one of these globs.'),
  }),
  dynamic: section({
    enabled: setting(toggle, true, "Compress an upstream's responses."),
    types: setting(list(typeChoice), ['default'], 'MIME types to compress, as for files.'),
    extensions: optional(
      list(extension),
      'Compress exactly the paths with these extensions, and ignore `types`.',
    ),
    ...typeOverrides,
    bufferLimit: setting(
      size(0, 64 * MIB),
      '1MiB',
      'Largest body that is buffered. Larger ones are streamed.',
    ),
    flush: setting(
      time(1),
      '20ms',
      'A body that pauses for this long is streamed. It is also the flush interval of the streaming encoder.',
    ),
    reuse: setting(toggle, true, 'Compress a repeated body only once.'),
    promoteAfter: setting(
      orOff(integer(1, 1_000_000), Infinity),
      3,
      'Number of identical responses after which a public body is queued for the best level, or `off`.',
    ),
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
  cacheControl: optional(headerValue, '`Cache-Control` of compressed responses, in place of the usual one.'),
  cacheStatus: setting(toggle, false, 'Add a `Cache-Status` header (RFC 9211).'),
  ...codingSections,
});

export const inflate = section({
  responses: setting(
    oneOf('needed', 'always', 'never'),
    'needed',
    "Decode an upstream's encoded response: when the client does not accept its coding, always, or never.",
  ),
  requests: setting(toggle, false, 'Decode encoded request bodies for the upstream.'),
  maxSize: setting(orOff(size(1), Infinity), '64MiB', 'Largest decoded request body. A larger one gets 413.'),
  maxRatio: setting(
    orOff(integer(1, 1_000_000), Infinity),
    200,
    'Maximum decompression ratio of a request body that decodes to over 1 MiB. A higher one gets 413.',
  ),
});

export const guard = section({
  mode: setting(
    oneOf('step', 'cutoff', 'off'),
    'step',
    'Under load, `step` down to the `busy` levels, or stop compressing (`cutoff`).',
  ),
  high: setting(integer(1, 100), 80, 'CPU percentage at which the guard engages.'),
  low: setting(integer(0, 100), 60, 'CPU percentage below which the guard disengages.'),
});

export const dictionary = section({
  enabled: setting(toggle, true, 'Offer long-lived responses as dictionaries, and send deltas against them.'),
  match: optional(
    matching(/^\/[!-~]*$/, 'an escaped URL pattern such as /js/app.*.js'),
    "URL pattern of the file's versions. Default: derived from the file name.",
  ),
  codings: setting(
    list(oneOf('dcb', 'dcz')),
    ['dcb', 'dcz'],
    'Codings of deltas. They use the `best` levels of br and zstd.',
  ),
  versions: setting(integer(0, 20), 3, 'Number of earlier versions to build deltas against in advance.'),
  maxSize: setting(size(0, 16 * MIB), '8MiB', 'Largest response to offer as a dictionary.'),
  site: setting(
    toggle,
    false,
    "Build a dictionary from the site's own pages, and compress pages against it.",
  ),
  siteMaxSize: setting(
    size(1024, MIB / 4),
    '64KiB',
    'Largest site dictionary. A smaller one is built if it serves visitors better.',
  ),
  siteLifetime: setting(time(1000, 365 * DAY), '14d', 'How long browsers keep a site dictionary.'),
});
