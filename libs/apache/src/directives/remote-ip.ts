// mod_remoteip.
import { readTextFile, toAddressRange, UserError } from '@bellows/config';
import type { Section } from '../section.ts';
import { shared, SOME, type Directive } from './directive.ts';

function trust(words: readonly string[], { main }: Section): void {
  main.add('proxy.trusted', ...words.map(toAddressRange));
}

export const REMOTE_IP: Directive[] = [
  {
    ...shared('RemoteIPHeader', 'proxy.clientHeader', (name, section) => {
      const earlier = section.main.get('proxy.clientHeader') as string | undefined;
      // A proxy that sets one header passes the other on as the client sent it.
      if (earlier !== undefined && earlier.toLowerCase() !== name.toLowerCase())
        throw new UserError(`all sites share one header, and an earlier line names ${earlier}`);
      section.translation.defer(() => {
        if (!(section.main.get('proxy.trusted') as string[] | undefined)?.length)
          section.notice(
            'has no effect without RemoteIPTrustedProxy, since any client could send the header',
          );
      });
      return name;
    }),
    note: '`proxy.clientHeader`. It is read only from the proxies listed.',
  },
  {
    names: 'RemoteIPInternalProxy RemoteIPTrustedProxy',
    context: 'server',
    count: SOME,
    note: '`proxy.trusted`',
    read: trust,
  },
  {
    names: 'RemoteIPInternalProxyList RemoteIPTrustedProxyList',
    context: 'server',
    note: '`proxy.trusted`, as the file is at load',
    read: ([path], section) =>
      trust(readTextFile(section.path(path)).replace(/#.*/g, '').match(/\S+/g) ?? [], section),
  },
];
