// The kinds of value that come from HTTP and networks.
import { isIP } from 'node:net';
import { errorMessage } from '@bellows/files';
import { integer, matching, scalar, type Kind } from './fields.ts';
import { toRegExp } from './pattern.ts';
import { UserError } from './user-error.ts';

export const port = integer(0, 65_535);
export const host = matching(/^[\w.:%-]+$/, 'a host name or an IP address');
export const headerValue = matching(/^[ -~]+$/, 'a header value: use printable ASCII on one line');
export const fileName = matching(/^[^/\\.\p{Cc}][^/\\\p{Cc}]*$/u, 'a file name such as index.html');
export const typePattern = matching(
  /^(default|[\w.+*-]+\/[\w.+*-]+)$/,
  'a MIME type such as text/html or text/*',
);
export const mediaType = matching(/^[\w.+-]+\/[\w.+-]+(;[ -~]+)?$/, 'a MIME type such as text/html');
const dottedExtension = matching(/^(\*?\.)?[\w+~-]+$/, 'a file extension such as html');
export const extension: Kind<string> = {
  ...dottedExtension,
  read: (value) =>
    dottedExtension
      .read(value)
      .replace(/^\*?\./, '')
      .toLowerCase(),
};
const charsetName = matching(/^[\w.:-]+$/, 'auto, off or a charset such as utf-8');
export const charset: Kind<string> = {
  ...charsetName,
  read: (value) => charsetName.read(scalar(value).toLowerCase()),
};

export const token = matching(/^[\w!#$%&'*+.^`|~-]+$/, 'a name of letters, digits and dashes');
export const urlPath = matching(
  /^\/(?!.*%[\da-f]{2})\P{Cc}*$/iu,
  'a path that starts with / and has no %XX escapes',
);

export const method: Kind<string> = { ...token, read: (value) => token.read(value).toUpperCase() };

export const addressRange: Kind<string> = {
  schema: { type: 'string' },
  read(value) {
    const [address = '', bits = '0', ...rest] = scalar(value).split('/');
    const most = isIP(address) === 4 ? 32 : 128;
    if (isIP(address) && /^\d+$/.test(bits) && Number(bits) <= most && rest.length === 0)
      return scalar(value);
    throw new UserError(`${JSON.stringify(scalar(value))} is not an address, or a range such as 10.0.0.0/8`);
  },
};

export const pattern: Kind<string> = {
  schema: { type: 'string' },
  read(value) {
    const source = typeof value === 'string' ? value : scalar(value);
    try {
      toRegExp(source);
    } catch (error) {
      throw new UserError(errorMessage(error));
    }
    return source;
  },
};
