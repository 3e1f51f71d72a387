import { extname } from 'node:path/posix';
import { Pattern, type CompressionConfig } from '@bellows/config';
import db from 'mime-db';

/** mime-db calls this compressible, but it is what every unknown binary is served as. */
const UNKNOWN_BINARY = 'application/octet-stream';

function isCompressibleByDefault(type: string): boolean {
  if (type === UNKNOWN_BINARY) return false;
  return (
    db[type]?.compressible ?? /^text\/|\+(json|xml|text|yaml)$|^application\/(yaml|sql|x-ndjson)$/.test(type)
  );
}

function typeTest(pattern: string): (type: string) => boolean {
  if (pattern === 'default') return isCompressibleByDefault;
  const source = pattern.startsWith('~')
    ? pattern.slice(1)
    : `^${pattern.replace(/[.+]/g, '\\$&').replace(/\*+/g, '.*')}$`;
  const compiled = new Pattern(source, 'i');
  return (type) => compiled.exec(type) !== null;
}

/**
 * Tests a `Content-Type` against patterns such as `text/*`, `~^text/`, `!image/*` or `default`. With `allTypes`,
 * every type matches unless a `!` pattern excludes it.
 */
export function createTypeFilter(
  patterns: readonly string[],
): (contentType: string, allTypes?: boolean) => boolean {
  const wanted = patterns.filter((pattern) => !pattern.startsWith('!')).map(typeTest);
  const unwanted = patterns
    .filter((pattern) => pattern.startsWith('!'))
    .map((pattern) => typeTest(pattern.slice(1)));
  return (contentType, allTypes = false) => {
    const type = (contentType.split(';', 1)[0] ?? '').trim().toLowerCase();
    return (allTypes || wanted.some((test) => test(type))) && !unwanted.some((test) => test(type));
  };
}

/** Tests whether the `static` or `dynamic` settings select this path and type for compression. */
export function createContentFilter({
  types,
  extensions,
  allTypes,
  byExtension,
}: CompressionConfig['static' | 'dynamic']): (path: string, contentType: string) => boolean {
  const isListedType = createTypeFilter(types);
  const needsExtension = extensions !== undefined || Object.keys(byExtension).length > 0;
  return (path, contentType) => {
    const extension = needsExtension ? extname(path).slice(1).toLowerCase() : '';
    return (
      extensions?.includes(extension) ??
      isListedType(contentType, allTypes || byExtension[extension] === true)
    );
  };
}
