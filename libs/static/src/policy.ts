import { basename, extname } from 'node:path/posix';
import { createContentFilter, declineBySize, enabledCodings } from '@bellows/codec';
import type { Config } from '@bellows/config';
import type { Reason } from '@bellows/telemetry';
import { types as knownTypes } from 'mime-types';
import { detectCharset, takesCharset } from './charset.ts';
import { createGlobFilter, createImmutableFilter } from './globs.ts';
import { typesIn } from './types-file.ts';

const IMMUTABLE = 'public, max-age=31536000, immutable';

const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();

/** Leading dots belong to the name. */
const allExtensions = (path: string): string[] =>
  basename(path).replace(/^\.+/, '').toLowerCase().split('.').slice(1);

function withCharset(type: string, charset: string): string {
  const parameter = /;\s*charset=[^;]*/i;
  const given = `; charset=${charset}`;
  return parameter.test(type) ? type.replace(parameter, () => given) : type + given;
}

/** What the settings say about a file, by its path. */
export interface FilePolicy {
  typeOf(path: string): string;
  /** Whether `static.serveTypes` lets it be served. */
  isServed(path: string): boolean;
  /** Whether the extension, in lower case, stands for a type or a charset. */
  knowsExtension(extension: string): boolean;
  contentType(path: string, sample: Buffer, whole: boolean): string;
  /** The coding that the file is in already. */
  encoding(path: string): string | undefined;
  /** Whether `static.immutable` covers it. */
  isImmutable(path: string): boolean;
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
  const isImmutable = createImmutableFilter(settings.immutable);
  const isIncluded = include ? createGlobFilter(include) : () => true;
  const isExcluded = createGlobFilter(exclude);
  const isListed = createContentFilter(compression.static);

  const [encodings, charsets] = [
    new Map(Object.entries(settings.encodings)),
    new Map(Object.entries(settings.charsets)),
  ];
  const typeFor = (extension: string): string | undefined =>
    ownTypes.get(extension) ?? fileTypes?.get(extension) ?? knownTypes[extension];
  const { everyExtension } = settings;
  const extensionsOf = everyExtension ? allExtensions : (path: string) => [extensionOf(path)];
  const valuesFor = (path: string, byExtension: Map<string, string>): string[] =>
    extensionsOf(path).flatMap((extension) => byExtension.get(extension) || []);
  const encoding = (path: string): string | undefined => valuesFor(path, encodings).join(', ') || undefined;
  /** If `gz` is in `static.encodings`, `a.css.gz` gets the type of `a.css`. */
  const typeByLast = (path: string): string | undefined =>
    (encoding(path) && !ownTypes.get(extensionOf(path))
      ? typeByLast(path.slice(0, -extname(path).length))
      : undefined) ?? typeFor(extensionOf(path));
  /** As in mod_mime, the last extension that has a type decides, even if it also names a coding. */
  const typeByAny = (path: string): string | undefined => {
    const extensions = allExtensions(path);
    // mime-db knows more extensions than a types file, so it is asked only if that has none of them.
    const listed = fileTypes && extensions.map((each) => ownTypes.get(each) ?? fileTypes.get(each));
    return listed?.findLast(Boolean) ?? extensions.map(typeFor).findLast(Boolean);
  };
  const typeByName = everyExtension ? typeByAny : typeByLast;
  // Apache's ForceType replaces the charset of an extension along with its type.
  const takesOwnCharset = !everyExtension || settings.forceType === undefined;
  const typeOf = (path: string): string =>
    forcedType ?? settings.forceType ?? typeByName(path) ?? settings.defaultType;

  return {
    typeOf,
    isServed: (path) =>
      settings.serveTypes === 'all' ||
      Boolean(
        forcedType ??
        settings.forceType ??
        (settings.serveTypes === 'known' ? typeByName(path) : ownTypes.get(extensionOf(path))),
      ),
    knowsExtension: (extension) => Boolean(typeFor(extension) || charsets.get(extension)),
    encoding,
    contentType(path, sample, whole) {
      const type = typeOf(path);
      const named = takesOwnCharset ? valuesFor(path, charsets).at(-1) : undefined;
      if (type === '') return type;
      if (everyExtension && named !== undefined) return withCharset(type, named);
      if (type.includes(';')) return type;
      const usual = settings.charset === 'auto' ? detectCharset(type, sample, whole) : settings.charset;
      const fallback = type === 'text/html' || type === 'text/plain' ? settings.defaultCharset : undefined;
      const charset = named ?? (takesCharset(type) ? usual : undefined) ?? fallback;
      return charset === undefined ? type : `${type}; charset=${charset}`;
    },
    isImmutable,
    cacheControl: (path) => (isImmutable(path) ? IMMUTABLE : settings.cacheControl),
    decline(path, size) {
      if (encoding(path) !== undefined) return 'already-encoded';
      if (!isOn || !isIncluded(path) || isExcluded(path)) return 'disabled';
      return isListed(path, typeOf(path)) ? declineBySize(compression, size) : 'type';
    },
  };
}
