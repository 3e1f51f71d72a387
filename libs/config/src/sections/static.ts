import {
  filePath,
  integer,
  list,
  map,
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

const indexName: Kind<string> = {
  ...fileName,
  read: (value) =>
    String(value).startsWith('/')
      ? urlPath.read(value)
      : scalar(value).split('/').map(fileName.read).join('/'),
};

export const retain = setting(
  orOff(time(1000, 365 * DAY), 0),
  'off',
  'Serve an immutable file or response that has gone missing from the cache, for this long after it was last seen.',
);

export const staticFiles = section({
  index: setting(
    list(indexName),
    ['index.html', 'index.htm'],
    'Index files to try for a folder, in order. One may be in a subfolder, and one that starts with `/` is a URL path. With `php`, `index.php` comes first.',
  ),
  spa: setting(toggle, false, "Serve the root's index file for unknown pages, as a single-page app needs."),
  cleanUrls: setting(
    toggle,
    false,
    "Serve `/about` from `about.html`, and the root's `404.html` as the page for 404.",
  ),
  fallback: optional(
    orOff(urlPath, undefined),
    'URL path of the file to serve when the requested one is missing. With `php`, `/index.php`.',
  ),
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
  slashRedirect: setting(toggle, true, 'Redirect a folder that is requested without its trailing slash.'),
  pathInfo: setting(toggle, false, 'Serve `/page.html/anything` from `/page.html`.'),
  multiViews: setting(
    toggle,
    false,
    'Serve a missing `/page` from `page.html`, or from another `page.*` that `Accept` prefers.',
  ),
  scripts: optional(
    scripts,
    'Extensions of files whose source is never sent, or `all`. Default: those of server pages, such as `php`.',
  ),
  storePrivate: setting(
    toggle,
    false,
    'Keep the variants of protected and private files on disk and in Redis too.',
  ),
  immutable: setting(
    list(text),
    [],
    'Globs of files that browsers may keep for a year. `auto` stands for the hashed names that bundlers make.',
  ),
  cacheControl: setting(
    orOff(headerValue, undefined),
    'no-cache',
    '`Cache-Control` of other files, or `off`.',
  ),
  expires: optional(orOff(headerValue, undefined), '`Expires` of files, as a fixed date.'),
  types: setting(
    map(extension, orOff(mediaType, '')),
    {},
    'MIME types by extension, on top of those in mime-db.',
  ),
  typesFile: optional(filePath, 'A `mime.types` file. It overrides mime-db, and `types` overrides it.'),
  forceType: optional(orOff(mediaType, undefined), 'The type of every file, whatever its extension.'),
  defaultType: setting(
    orOff(mediaType, ''),
    'application/octet-stream',
    'The type of a file with an unknown extension, or `off`.',
  ),
  serveTypes: setting(
    oneOf('all', 'known', 'listed'),
    'all',
    'Serve `all` files, only those whose extension has a `known` type, or only those `listed` in `static.types`. Others get 404, unless `forceType` is set.',
  ),
  encodings: setting(
    map(extension, orOff(token, '')),
    {},
    'Extensions of files that are sent as they are with a `Content-Encoding`, such as `svgz: gzip`.',
  ),
  everyExtension: setting(
    toggle,
    false,
    'Take the type, charset and coding from every extension of a name, as Apache does.',
  ),
  charsets: setting(map(extension, orOff(token, '')), {}, 'Charsets by extension.'),
  defaultCharset: optional(
    orOff(token, undefined),
    'Charset for HTML and plain text that would otherwise have none.',
  ),
  etag: setting(
    oneOf('content', 'metadata', 'none'),
    'content',
    'What ETags are derived from: `content`, `metadata` or `none`.',
  ),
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
  linksOutside: setting(toggle, false, 'Follow symlinks that point outside the root.'),
  linksOfOwner: setting(toggle, false, 'Follow such a symlink if it has the same owner as its target.'),
  revalidate: setting(
    time(),
    0,
    'How long a file is assumed to be unchanged without a `stat`. For network volumes.',
  ),
  hashLimit: setting(size(), '32MiB', 'Largest file that is hashed at request time.'),
  maxFiles: setting(integer(1, 10_000_000), 100_000, 'Maximum files whose hashes each HTTP worker caches.'),
});
