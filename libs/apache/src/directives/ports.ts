// Listen, certificates and virtual hosts, which are resolved together.
import { isIP } from 'node:net';
import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { isOn, shared, SOME, wholeNumber, type Directive } from './directive.ts';

interface Address {
  host: string | undefined;
  port: number | undefined;
}

interface CertificateFile {
  path: string;
  /** The directive that named it. */
  origin: Section['translation']['current'];
}

type CertificateFiles = Partial<Record<'cert' | 'key' | 'chain', CertificateFile | undefined>>;

export function serverState(): {
  names: string[];
  listens: Address[];
  hosts: { section: Section; addresses: Address[] }[];

  isSecure?: boolean;
  cert?: CertificateFile;
  key?: CertificateFile;
  chain?: CertificateFile;
} {
  return { names: [], listens: [], hosts: [] };
}

export function parseAddress(word: string): Address {
  const [, bracketed, bare, port] =
    /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(/^\d+$/.test(word) ? `*:${word}` : word) ?? [];
  const host = bracketed ?? bare;
  if (host === undefined) throw new UserError(`${JSON.stringify(word)} is not an address`);
  return {
    host: ['*', '_default_', ''].includes(host) ? undefined : host,
    port: port === undefined || port === '*' ? undefined : wholeNumber(port),
  };
}

export const PORTS: Directive[] = [
  {
    names: 'Listen',
    context: 'server',
    count: [1, 2],
    note: '`host` and `port` for the first plain one, and `listen` for the rest. With no address, every IPv4 one.',
    read([word], { main }) {
      const address = parseAddress(word);
      if (address.port === undefined) throw new UserError('needs a port');
      main.state(serverState).listens.push(address);
    },
  },
  {
    names: 'SSLEngine SSLCertificateFile SSLCertificateKeyFile SSLCertificateChainFile',
    context: 'server',
    note: '`tls`',
    read([word], section, name) {
      const state = section.state(serverState);
      if (name === 'sslengine') return void (state.isSecure = isOn(word));
      const part = name.includes('key') ? 'key' : name.includes('chain') ? 'chain' : 'cert';
      if (part === 'cert' && state.cert) section.notice('a site has one certificate: the last');
      state[part] = { path: section.path(word), origin: section.translation.current };
    },
  },
  {
    names: 'Protocols',
    context: 'server',
    count: SOME,
    note: '`h2` is `tls.http2`, and `h2c` is `h2c`, by prior knowledge only. Both hold for every site.',
    read(names, { main }) {
      main.set('tls.http2', names.includes('h2') || main.get('tls.http2') === true);
      if (names.includes('h2c')) main.set('h2c', main.get('h2c') ?? true);
    },
  },
  shared('H2Direct', 'h2c', isOn),
];

function certificateOf(section: Section): CertificateFiles | undefined {
  const {
    isSecure,
    cert,
    key = cert,
    chain,
  } = { ...section.main.state(serverState), ...section.state(serverState) };
  if (isSecure && (cert === undefined || key === undefined))
    throw new UserError('SSLEngine is on, but there is no SSLCertificateFile');
  return isSecure && cert !== undefined && key !== undefined ? { cert, key, chain } : undefined;
}

/** A problem with one of the files is reported at the directive that named it. */
function setCertificate(section: Section, files: CertificateFiles = {}): void {
  const { translation } = section;
  const { current } = translation;
  for (const [part, file] of Object.entries(files)) {
    if (!file) continue;
    translation.current = file.origin;
    section.set(`tls.${part}`, file.path);
  }
  translation.current = current;
}

/** Writes the ports and the sites, once everything has been read. */
export function resolvePorts(main: Section): void {
  const { listens, hosts } = main.state(serverState);
  const onPort = (port: number | undefined): Section[] =>
    hosts
      .filter(({ addresses }) => addresses.some((each) => each.port === port))
      .map(({ section }) => section);
  const certificateOn = (port: number | undefined): CertificateFiles | undefined =>
    (onPort(port).length > 0 ? onPort(port) : [main]).map(certificateOf).find(Boolean);
  // A file without Listen is a fragment of a larger config, so its virtual hosts' ports are used instead.
  const ports =
    listens.length > 0
      ? listens
      : [...new Set(hosts.flatMap(({ addresses }) => addresses.flatMap(({ port }) => port ?? [])))].map(
          (port) => ({ host: undefined, port }),
        );
  const first = ports.find(({ port }) => !certificateOn(port)) ?? ports[0];
  const hostOf = ({ host }: Address): string | undefined =>
    host ?? (listens.length > 0 ? '0.0.0.0' : undefined);

  if (first && listens.length > 0)
    for (const [key, value] of Object.entries({ host: hostOf(first), port: first.port }))
      main.set(key, value);
  setCertificate(main, certificateOn(first?.port));
  for (const each of ports)
    if (each !== first)
      main.add('listen', {
        host: hostOf(each),
        port: each.port,
        tls: certificateOn(each.port) !== undefined,
      });

  // Apache's default is the client's order.
  if (ports.some(({ port }) => certificateOn(port)) && main.get('tls.honorCipherOrder') === undefined)
    main.set('tls.honorCipherOrder', false);

  const taken = new Set<string>();
  for (const { section, addresses } of hosts) {
    const { names } = section.state(serverState);
    for (const { host, port } of addresses) {
      if (port !== undefined && !ports.some((each) => each.port === port)) {
        main.notice('is left out, because there is no Listen for its port', `<VirtualHost *:${port}>`);
        continue;
      }
      const address = host !== undefined && isIP(host) ? host : undefined;
      const all = names.length === 0 && host !== address ? [host] : names;
      const isFirst = !taken.has(`${address} ${port}`);
      taken.add(`${address} ${port}`);
      const identity = {
        names: all.length > 0 ? all : undefined,
        address,
        port: port !== undefined && port === first?.port ? 'main' : port,
        default: isFirst,
      };
      setCertificate(section, certificateOf(section));
      main.add('sites', main.translation.markCopy({ ...identity, ...section.settings }, section.settings));
    }
  }
}
