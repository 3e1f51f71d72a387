import {
  filePath,
  integer,
  list,
  map,
  oneOf,
  optional,
  orOff,
  section,
  setting,
  size,
  text,
  time,
  toggle,
  type Kind,
} from '../fields.ts';
import { charset, extension, fileName, headerValue, mediaType, token, urlPath } from '../web-fields.ts';

const listingMode = oneOf('on', 'off', 'forbidden');
const listing: Kind<'on' | 'off' | 'forbidden'> = {
  schema: { anyOf: [listingMode.schema, toggle.schema] },
  read: (value) => (/^forbidden$/i.test(String(value)) ? 'forbidden' : toggle.read(value) ? 'on' : 'off'),
};

const scripts: Kind<'all' | string[]> = {
  schema: list(extension).schema,
  read: (value) => (value === 'all' ? 'all' : list(extension).read(value)),
};

export const staticFiles = section({
  index: setting(list(fileName), ['index.html', 'index.htm'], 'Files that stand for a folder, in order.'),
  spa: setting(toggle, false, "Answer unknown page addresses with the root's index file."),
  fallback: optional(orOff(urlPath, undefined), 'Path of the file to serve for any that is missing.'),
  listing: setting(
    listing,
    'off',
    'A folder with no index file is listed (`on`), not found (`off`), or `forbidden`.',
  ),
  unlisted: setting(
    list(text),
    [],
    'Names that listings leave out, with the wildcards `*` and `?`. A rule adds to them.',
  ),
  slashRedirect: setting(toggle, true, 'Redirect a folder that is asked for without its slash.'),
  pathInfo: setting(toggle, false, 'Serve `/page.html/anything` from `/page.html`.'),
  scripts: optional(
    scripts,
    'Extensions of files whose source is never sent, or `all`. Default: those of server pages, such as `php`.',
  ),
  storePrivate: setting(
    toggle,
    false,
    'Keep the variants of protected and private files on disk and in Redis too.',
  ),
  immutable: setting(list(text), [], 'Globs of files that browsers may keep for a year.'),
  cacheControl: setting(
    orOff(headerValue, undefined),
    'no-cache',
    '`Cache-Control` of other files, or `off`.',
  ),
  types: setting(
    map(extension, orOff(mediaType, '')),
    {},
    'MIME types by extension, on top of those in mime-db.',
  ),
  typesFile: optional(filePath, 'A `mime.types` file, between mime-db and `types`.'),
  forceType: optional(orOff(mediaType, undefined), 'The type of every file, whatever its extension.'),
  defaultType: setting(
    orOff(mediaType, ''),
    'application/octet-stream',
    'The type of a file with an unknown extension, or `off`.',
  ),
  encodings: setting(
    map(extension, orOff(token, '')),
    {},
    'Extensions of files that are sent as they are with a `Content-Encoding`, such as `svgz: gzip`.',
  ),
  charsets: setting(map(extension, orOff(token, '')), {}, 'Charsets by extension.'),
  defaultCharset: optional(
    orOff(token, undefined),
    'Charset of HTML and plain text that gets none otherwise.',
  ),
  etag: setting(oneOf('content', 'metadata', 'none'), 'content', 'What ETags come from.'),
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
});
