import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { integer, scalar, type Kind } from './fields.ts';
import { UserError } from './user-error.ts';
import { addressRange } from './web-fields.ts';

/** Some hosts: it has exactly one of `name`, `domain` and `range`. */
export interface HostPattern {
  readonly name?: string;
  /** With its leading dot. It covers the names below it, and is empty for every host. */
  readonly domain?: string;
  readonly range?: string;
  readonly port?: number;
}

const portNumber = integer(1, 65_535);

function hostsOf(text: string): HostPattern {
  if (text === '*') return { domain: '' };
  if (isIP(text.split('/')[0] ?? '')) return { range: addressRange.read(text) };
  const [, dot, name = ''] = /^(\*?\.)?(.*?)\.?$/s.exec(text) ?? [];
  const ascii = /[/?#\\]/.test(name) ? '' : domainToASCII(name);
  if (!/^[\w-]+(\.[\w-]+)*$/.test(ascii) || isIP(ascii))
    throw new UserError(
      `${JSON.stringify(text)} is not a host name, a .domain, an address or a range such as 10.0.0.0/8`,
    );
  return dot === undefined ? { name: ascii } : { domain: `.${ascii}` };
}

/** `example.com`, `.example.com`, `10.1.2.3`, `10.0.0.0/8` or `*`, perhaps with `:PORT`. IPv6 needs brackets for that. */
export const hostPattern: Kind<HostPattern> = {
  schema: { type: 'string' },
  read(value) {
    const given = scalar(value);
    const [, bracketed, bare, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(given) ?? [];
    const hosts = hostsOf(bracketed ?? bare ?? given);
    return port === undefined ? hosts : { ...hosts, port: portNumber.read(port) };
  },
};

/** `443` or `8000-8999`. */
export const portRange: Kind<[first: number, last: number]> = {
  schema: { type: ['string', 'integer'] },
  read(value) {
    const [first, last = first] = scalar(value).split(/-(.*)/s, 2).map(portNumber.read) as [number, number?];
    if (last < first) throw new UserError(`the range ${scalar(value)} ends before it starts`);
    return [first, last];
  },
};
