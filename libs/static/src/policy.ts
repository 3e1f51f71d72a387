import { extname } from 'node:path/posix';
import { enabledCodings } from '@bellows/codec/codings';
import { createTypeFilter } from '@bellows/codec/compressible';
import { declineBySize } from '@bellows/codec/decide';
import type { Config } from '@bellows/config/config';
import type { Reason } from '@bellows/telemetry/outcomes';
import { types as knownTypes } from 'mime-types';
import { detectCharset, takesCharset } from './charset.ts';
import { createGlobFilter } from './globs.ts';

const IMMUTABLE = 'public, max-age=31536000, immutable';

/** What the settings say about a file, by its path. */
export interface Policy {
  typeOf(path: string): string;
  contentType(path: string, sample: Buffer, whole: boolean): string;
  cacheControl(path: string): string | undefined;
  /** Why the file is never compressed, if it is not. */
  decline(path: string, size: number): Reason | undefined;
}

/** `forcedType` stands for every file's type. */
export function createPolicy({ static: settings, compression }: Config, forcedType?: string): Policy {
  const { enabled, types, extensions, include, exclude } = compression.static;
  const isOn = enabled && enabledCodings(compression).length > 0;
  const ownTypes = new Map(Object.entries(settings.types));
  const isImmutable = createGlobFilter(settings.immutable);
  const isIncluded = include ? createGlobFilter(include) : () => true;
  const isExcluded = createGlobFilter(exclude);
  const isListedType = createTypeFilter(types);

  const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();
  const typeOf = (path: string): string =>
    forcedType ??
    ownTypes.get(extensionOf(path)) ??
    knownTypes[extensionOf(path)] ??
    'application/octet-stream';

  return {
    typeOf,
    contentType(path, sample, whole) {
      const type = typeOf(path);
      if (!takesCharset(type)) return type;
      const charset = settings.charset === 'auto' ? detectCharset(type, sample, whole) : settings.charset;
      return charset === undefined ? type : `${type}; charset=${charset}`;
    },
    cacheControl: (path) => (isImmutable(path) ? IMMUTABLE : settings.cacheControl),
    decline(path, size) {
      if (!isOn || !isIncluded(path) || isExcluded(path)) return 'disabled';
      const listed = extensions ? extensions.includes(extensionOf(path)) : isListedType(typeOf(path));
      return listed ? declineBySize(compression, size) : 'type';
    },
  };
}
