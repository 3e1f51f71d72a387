import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { integer, scalar, type Kind } from './fields.ts';
import { UserError } from './user-error.ts';
import { addressRange } from './web-fields.ts';

/** Some hosts: it has exactly one of `name`, `part`, `domain` and `range`. */
export interface HostPattern {
  readonly name?: string;
  /** Any part of a name. */
  readonly part?: string;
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

/** Reads `HOSTS` or `HOSTS:PORT`. IPv6 needs brackets for the second. */
function withPort<T extends object>(readHosts: (text: string) => T): Kind<T & { port?: number }> {
  return {
    schema: { type: 'string' },
    read(value) {
      const given = scalar(value);
      const [, bracketed, bare, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(given) ?? [];
      const hosts = readHosts(bracketed ?? bare ?? given);
      return port === undefined ? hosts : { ...hosts, port: portNumber.read(port) };
    },
  };
}

/** `example.com`, `.example.com`, `10.1.2.3`, `10.0.0.0/8` or `*`. */
export const hostPattern: Kind<HostPattern> = withPort(hostsOf);

/** Like `hostPattern`, but a name stands for every host name that contains it, as in Apache's `ProxyBlock`. */
export const hostPartPattern: Kind<HostPattern> = withPort((text): HostPattern => {
  if (/^[\w.-]+$/.test(text) && !isIP(text)) return { part: text.toLowerCase().replace(/(\..+)\.$/, '$1') };
  const { name, ...others } = hostsOf(text);
  return name === undefined ? others : { part: name };
});

/** `443` or `8000-8999`. */
export const portRange: Kind<[first: number, last: number]> = {
  schema: { type: ['string', 'integer'] },
  read(value) {
    const [first, last = first] = scalar(value).split(/-(.*)/s, 2).map(portNumber.read) as [number, number?];
    if (last < first) throw new UserError(`the range ${scalar(value)} ends before it starts`);
    return [first, last];
  },
};
