// The names that expressions and rewrites may use. `libs/rules` has the code for each.

export const SERVER_VARIABLES = [
  'API_VERSION',
  'AUTH_TYPE',
  'CONN_REMOTE_ADDR',
  'CONTENT_TYPE',
  'CONTEXT_DOCUMENT_ROOT',
  'CONTEXT_PREFIX',
  'DOCUMENT_ROOT',
  'DOCUMENT_URI',
  'HTTP2',
  'HTTPS',
  'HTTP_ACCEPT',
  'HTTP_COOKIE',
  'HTTP_FORWARDED',
  'HTTP_HOST',
  'HTTP_PROXY_CONNECTION',
  'HTTP_REFERER',
  'HTTP_USER_AGENT',
  'IPV6',
  'IS_ARGS',
  'IS_SUBREQ',
  'PATH_INFO',
  'QUERY_STRING',
  'REMOTE_ADDR',
  'REMOTE_HOST',
  'REMOTE_IDENT',
  'REMOTE_PORT',
  'REMOTE_USER',
  'REQUEST_FILENAME',
  'REQUEST_METHOD',
  'REQUEST_SCHEME',
  'REQUEST_STATUS',
  'REQUEST_URI',
  'SCRIPT_FILENAME',
  'SERVER_ADDR',
  'SERVER_ADMIN',
  'SERVER_NAME',
  'SERVER_PORT',
  'SERVER_PROTOCOL',
  'SERVER_PROTOCOL_VERSION',
  'SERVER_PROTOCOL_VERSION_MAJOR',
  'SERVER_PROTOCOL_VERSION_MINOR',
  'SERVER_SOFTWARE',
  'THE_REQUEST',
  'TIME',
  'TIME_DAY',
  'TIME_HOUR',
  'TIME_MIN',
  'TIME_MON',
  'TIME_SEC',
  'TIME_WDAY',
  'TIME_YEAR',
  'UNENCODED_URL',
] as const;
export type ServerVariable = (typeof SERVER_VARIABLES)[number];

export const FUNCTIONS = [
  'base64',
  'env',
  'escape',
  'file',
  'filemod',
  'filesize',
  'http',
  'ldap',
  'md5',
  'note',
  'osenv',
  'req',
  'req_novary',
  'reqenv',
  'resp',
  'sha1',
  'ssl',
  'tolower',
  'toupper',
  'unbase64',
  'unescape',
] as const;
export type FunctionName = (typeof FUNCTIONS)[number];

/** Written with a dash, before their operand. */
export const UNARY_OPERATORS = [
  'A',
  'd',
  'e',
  'f',
  'F',
  'h',
  'L',
  'n',
  'R',
  's',
  'T',
  'U',
  'x',
  'z',
] as const;
export type UnaryOperator = (typeof UNARY_OPERATORS)[number];

/** The signs compare text, and `eq` to `ge` whole numbers. */
export const COMPARISONS = ['=', '!=', '<', '<=', '>', '>=', 'eq', 'ne', 'lt', 'le', 'gt', 'ge'] as const;
export type ComparisonOperator = (typeof COMPARISONS)[number];

export const MATCH_OPERATORS = ['ipmatch', 'strmatch', 'strcmatch', 'fnmatch'] as const;
export type BinaryOperator = ComparisonOperator | (typeof MATCH_OPERATORS)[number];

/** The name, with its type, if it is among `names`. */
export function among<T extends string>(names: readonly T[], name: string): T | undefined {
  return names.find((each) => each === name);
}
