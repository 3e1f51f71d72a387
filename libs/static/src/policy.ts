import { extname } from 'node:path/posix';
import { createContentFilter, declineBySize, enabledCodings } from '@bellows/codec';
import type { Config } from '@bellows/config';
import type { Reason } from '@bellows/telemetry';
import { types as knownTypes } from 'mime-types';
import { detectCharset, takesCharset } from './charset.ts';
import { createGlobFilter } from './globs.ts';
import { typesIn } from './types-file.ts';

const IMMUTABLE = 'public, max-age=31536000, immutable';

/** What the settings say about a file, by its path. */
export interface FilePolicy {
  typeOf(path: string): string;
  contentType(path: string, sample: Buffer, whole: boolean): string;
  /** The coding that the file is in already. */
  encoding(path: string): string | undefined;
  cacheControl(path: string): string | undefined;
  /** The reason that the file is never compressed, if there is one. */
  decline(path: string, size: number): Reason | undefined;
}

/** `forcedType` overrides every file's type. */
export function createPolicy(
  { static: settings, compression, cache }: Config,
  forcedType?: string,
): FilePolicy {
  const { enabled, include, exclude } = compression.static;
  const isOn = enabled && enabledCodings(compression).length > 0;
  const ownTypes = new Map(Object.entries(settings.types));
  // Every site and rule of one configuration has the same `cache` object.
  const fileTypes = settings.typesFile === undefined ? undefined : typesIn(settings.typesFile, cache);
  const isImmutable = createGlobFilter(settings.immutable);
  const isIncluded = include ? createGlobFilter(include) : () => true;
  const isExcluded = createGlobFilter(exclude);
  const isListed = createContentFilter(compression.static);

  const [encodings, charsets] = [
    new Map(Object.entries(settings.encodings)),
    new Map(Object.entries(settings.charsets)),
  ];
  const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();
  const encoding = (path: string): string | undefined => encodings.get(extensionOf(path)) || undefined;
  /** If `gz` is in `static.encodings`, `a.css.gz` gets the type of `a.css`. */
  const typeByName = (path: string): string | undefined =>
    (encoding(path) && !ownTypes.get(extensionOf(path))
      ? typeByName(path.slice(0, -extname(path).length))
      : undefined) ??
    ownTypes.get(extensionOf(path)) ??
    fileTypes?.get(extensionOf(path)) ??
    knownTypes[extensionOf(path)];
  const typeOf = (path: string): string =>
    forcedType ?? settings.forceType ?? typeByName(path) ?? settings.defaultType;

  return {
    typeOf,
    encoding,
    contentType(path, sample, whole) {
      const type = typeOf(path);
      if (type === '' || type.includes(';')) return type;
      const usual = settings.charset === 'auto' ? detectCharset(type, sample, whole) : settings.charset;
      const fallback = type === 'text/html' || type === 'text/plain' ? settings.defaultCharset : undefined;
      const charset =
        (charsets.get(extensionOf(path)) || undefined) ??
        (takesCharset(type) ? usual : undefined) ??
        fallback;
      return charset === undefined ? type : `${type}; charset=${charset}`;
    },
    cacheControl: (path) => (isImmutable(path) ? IMMUTABLE : settings.cacheControl),
    decline(path, size) {
      if (encoding(path) !== undefined) return 'already-encoded';
      if (!isOn || !isIncluded(path) || isExcluded(path)) return 'disabled';
      return isListed(path, typeOf(path)) ? declineBySize(compression, size) : 'type';
    },
  };
}
