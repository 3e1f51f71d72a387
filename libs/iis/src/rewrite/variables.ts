// IIS's server variables, as templates of Bellows.
import type { Maps } from './maps.ts';

/** In a site's rewrites, this is the unescaped URL path as earlier rewrites have left it. */
const PATH = '%{REQUEST_FILENAME}';
export const QUERY = '%{IS_ARGS}%{QUERY_STRING}';

const SAME = `DOCUMENT_ROOT HTTPS HTTP_HOST QUERY_STRING REMOTE_ADDR REMOTE_HOST REMOTE_PORT REQUEST_METHOD
  REQUEST_SCHEME SERVER_NAME SERVER_PORT SERVER_PROTOCOL UNENCODED_URL`.split(/\s+/);

const OTHERS: Record<string, string> = {
  ...Object.fromEntries(SAME.map((name) => [name, `%{${name}}`])),
  APPL_PHYSICAL_PATH: '%{DOCUMENT_ROOT}/',
  CACHE_URL: '%{REQUEST_SCHEME}://%{SERVER_NAME}:%{SERVER_PORT}%{UNENCODED_URL}',
  CONTENT_LENGTH: '%{HTTP:Content-Length}',
  CONTENT_TYPE: '%{HTTP:Content-Type}',
  HTTP_METHOD: '%{REQUEST_METHOD}',
  HTTP_URL: '%{UNENCODED_URL}',
  HTTP_VERSION: '%{SERVER_PROTOCOL}',
  LOCAL_ADDR: '%{SERVER_ADDR}',
  // IIS rewrites before it authenticates.
  ...Object.fromEntries(['AUTH_TYPE', 'AUTH_USER', 'LOGON_USER', 'REMOTE_USER'].map((name) => [name, ''])),
};

export const IS_URL_PATH = /^(URL|PATH_INFO|SCRIPT_NAME)$/;
const IS_FILE = /^(REQUEST_FILENAME|SCRIPT_FILENAME|PATH_TRANSLATED)$/;

/** `X_FORWARDED_FOR` gives `X-Forwarded-For`. */
export const headerNameOf = (words: string): string =>
  words
    .toLowerCase()
    .replaceAll('_', '-')
    .replace(/\b[a-z]/g, (letter) => letter.toUpperCase());

/** `name` is in upper case. `unescaped` marks the parts that must be escaped in a URL. Undefined for an unknown variable. */
export function templateOfVariable(
  name: string,
  maps: Maps,
  unescaped: (template: string) => string,
): string | undefined {
  if (Object.hasOwn(OTHERS, name)) return OTHERS[name];
  if (IS_URL_PATH.test(name)) return unescaped(PATH);
  if (IS_FILE.test(name)) return `%{DOCUMENT_ROOT}${PATH}`;
  if (name === 'REQUEST_URI') return unescaped('%{REQUEST_URI}') + QUERY;
  if (name === 'SERVER_PORT_SECURE') return maps.call('OneIfOn', '%{HTTPS}');
  const [, kind, header = ''] = /^(HTTP|HEADER)_(.+)$/.exec(name) ?? [];
  return kind && `%{HTTP:${kind === 'HTTP' ? headerNameOf(header) : header}}`;
}
