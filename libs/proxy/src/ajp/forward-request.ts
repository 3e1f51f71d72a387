// The packet that starts a request in AJP 1.3. Like other text here, it has one byte in each character.
import type { UpstreamAddress } from '@bellows/config';
import { asBytes, escapeByte, formatFields, HttpError, toLines, withoutQuery } from '@bellows/http';
import type { UpstreamRequest } from '../client.ts';
import { lengthOf } from '../upload.ts';
import { HEADER_SIZE, integer, NAME_CODE, packetHeader } from './packets.ts';

const FORWARD_REQUEST = '\x02';
const END_OF_ATTRIBUTES = '\xff';
/** The codes of methods and headers are their places in these lists, from 1. Any other goes by its name. */
const METHODS = ['OPTIONS', 'GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'TRACE'];
const OTHER_METHOD = 0xff;
const HEADERS = (
  'accept accept-charset accept-encoding accept-language authorization connection content-type content-length ' +
  'cookie cookie2 host pragma referer user-agent'
).split(' ');
const ATTRIBUTE = {
  user: '\x03',
  authType: '\x04',
  query: '\x05',
  route: '\x06',
  certificate: '\x07',
  cipher: '\x08',
  named: '\x0a',
  keySize: '\x0b',
  secret: '\x0c',
  method: '\x0d',
};
/** These have no place in the protocol, and Tomcat reads them from named attributes. */
const NAMED = {
  AJP_REMOTE_PORT: 'REMOTE_PORT',
  AJP_LOCAL_ADDR: 'SERVER_ADDR',
  AJP_SSL_PROTOCOL: 'SSL_PROTOCOL',
};

type Variables = ReadonlyMap<string, string>;

const string = (text: string): string => `${integer(text.length)}${text}\0`;
const attribute = (code: string, value: string | undefined): string => (value ? code + string(value) : '');

function headersOf(request: UpstreamRequest, host: string): string {
  const headers: Record<string, string> = { ...request.headers, host };
  const length = lengthOf(request);
  if (length === undefined) {
    delete headers['content-length'];
    headers['transfer-encoding'] = 'chunked';
  } else if (request.body || headers['content-length'] !== undefined)
    headers['content-length'] = String(length);
  if (formatFields(headers, request.lines) === undefined)
    throw new HttpError(400, 'a header holds a control character');

  const lines = toLines(headers, request.lines);
  let text = integer(lines.length / 2);
  for (let at = 0; at < lines.length; at += 2) {
    const name = lines[at] as string;
    // The container would take such a length for a header's code, and the name for further headers and attributes.
    if (name.length >= NAME_CODE) throw new HttpError(431, "a header's name is too long for AJP");
    const code = HEADERS.indexOf(name.toLowerCase()) + 1;
    text += (code === 0 ? string(name) : integer(NAME_CODE + code)) + string(lines[at + 1] as string);
  }
  return text;
}

function attributesOf(variables: Variables): string {
  const keySize = Number(variables.get('SSL_CIPHER_USEKEYSIZE'));
  let text =
    attribute(ATTRIBUTE.user, variables.get('REMOTE_USER')) +
    attribute(ATTRIBUTE.authType, variables.get('AUTH_TYPE')) +
    attribute(ATTRIBUTE.certificate, variables.get('SSL_CLIENT_CERT')) +
    attribute(ATTRIBUTE.cipher, variables.get('SSL_CIPHER')) +
    (keySize > 0 ? ATTRIBUTE.keySize + integer(keySize) : '');
  for (const [name, source] of Object.entries(NAMED))
    text += attribute(ATTRIBUTE.named + string(name), variables.get(source));
  for (const [name, value] of variables)
    if (name.startsWith('AJP_')) text += ATTRIBUTE.named + string(name.slice('AJP_'.length)) + string(value);
  return text;
}

/** For a health check. */
function minimalVariables(origin: string): Variables {
  const { hostname, port } = new URL(origin);
  return new Map(
    Object.entries({ SERVER_NAME: hostname, SERVER_PORT: port || '80', REMOTE_ADDR: '127.0.0.1' }),
  );
}

/** Throws a 431 if the request does not fit in one packet. */
export function forwardRequest(
  request: UpstreamRequest,
  address: UpstreamAddress,
  packetSize: number,
): string {
  const { method, variables = minimalVariables(address.origin) } = request;
  const read = (name: string): string => variables.get(name) ?? '';
  const target = request.target.replace(/[^!-~\x80-\xff]/g, escapeByte);
  const path = withoutQuery(target);
  const code = METHODS.indexOf(method) + 1 || OTHER_METHOD;
  const content = [
    FORWARD_REQUEST + String.fromCharCode(code),
    string(read('SERVER_PROTOCOL') || 'HTTP/1.1'),
    string(path),
    string(read('REMOTE_ADDR')),
    string(read('REMOTE_HOST') || read('REMOTE_ADDR')),
    string(read('SERVER_NAME')),
    integer(Number(read('SERVER_PORT'))),
    read('HTTPS') === 'on' ? '\x01' : '\0',
    headersOf(request, read('HTTP_HOST') || `${read('SERVER_NAME')}:${read('SERVER_PORT')}`),
    path === target ? '' : ATTRIBUTE.query + string(target.slice(path.length + 1)),
    attribute(ATTRIBUTE.method, code === OTHER_METHOD ? method : undefined),
    attribute(ATTRIBUTE.secret, address.secret && asBytes(address.secret)),
    attribute(ATTRIBUTE.route, address.route),
    attributesOf(variables),
    END_OF_ATTRIBUTES,
  ].join('');
  if (HEADER_SIZE + content.length > packetSize)
    throw new HttpError(431, `the URL and headers do not fit in an AJP packet of ${packetSize} bytes`);
  return packetHeader(content.length) + content;
}
