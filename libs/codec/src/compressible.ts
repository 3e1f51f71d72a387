import db from 'mime-db';

/** mime-db calls this compressible, but it is what every unknown binary is served as. */
const UNKNOWN_BINARY = 'application/octet-stream';

function isCompressibleByDefault(type: string): boolean {
  if (type === UNKNOWN_BINARY) return false;
  return (
    db[type]?.compressible ?? /^text\/|\+(json|xml|text|yaml)$|^application\/(yaml|sql|x-ndjson)$/.test(type)
  );
}

/** Tests a `Content-Type` against patterns such as `text/*`, or `default` for the built-in set. */
export function createTypeFilter(patterns: readonly string[]): (contentType: string) => boolean {
  const withDefaults = patterns.includes('default');
  const alternatives = patterns.map((pattern) => pattern.replace(/[.+]/g, '\\$&').replace(/\*+/g, '.*'));
  const listed = new RegExp(`^(?:${alternatives.join('|')})$`, 'i');
  return (contentType) => {
    const type = (contentType.split(';', 1)[0] ?? '').trim().toLowerCase();
    return (withDefaults && isCompressibleByDefault(type)) || listed.test(type);
  };
}
