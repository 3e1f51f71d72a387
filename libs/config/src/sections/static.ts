import { integer, list, map, oneOf, orOff, section, setting, size, text, time, toggle } from '../fields.ts';
import { charset, extension, fileName, headerValue, mediaType } from '../web-fields.ts';

export const staticFiles = section({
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
});
