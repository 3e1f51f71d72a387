// mod_proxy as a forward proxy, and the parent proxies that it and the reverse proxy may go through.
import { isIP } from 'node:net';
import { toAddressRange, translateRegex, UserError } from '@bellows/config';
import { isOn, simple, SOME, type Directive } from './directive.ts';

/** Without a mask, NoProxy takes an address's trailing zeros for the hosts' part. */
function directHostOf(word: string): string {
  if (!/^[\d./]+$/.test(word) && !isIP(word.replace(/\/.*/, ''))) return word;
  const [address = '', mask] = word.split('/');
  if (isIP(address) === 6) return toAddressRange(word);
  if (mask === undefined)
    return toAddressRange(address.replace(/(\.0)+\.?$/, '').replace(/^0$/, '0.0.0.0/0'));
  return toAddressRange(`${[...address.split('.'), 0, 0, 0].slice(0, 4).join('.')}/${mask}`);
}

export const FORWARD_PROXY: Directive[] = [
  {
    names: 'ProxyRequests',
    note: '`forwardProxy.enabled`. It needs a `<Proxy>` section that says who may use it.',
    read([word], section) {
      if (section.kind !== 'rule') section.set('forwardProxy.enabled', isOn(word));
      else if (isOn(word)) throw new UserError('not allowed within this section');
      // Apache refuses this too, but files that release 0.1.0 loaded must still load.
      else section.notice('has no effect within a section');
    },
  },
  {
    names: 'AllowCONNECT',
    context: 'server',
    count: SOME,
    note: '`forwardProxy.connectPorts`',
    read: (ports, section) => section.add('forwardProxy.connectPorts', ...ports),
  },
  {
    names: 'ProxyBlock',
    context: 'server',
    count: SOME,
    note: '`forwardProxy.block`',
    read(words, section) {
      section.add('forwardProxy.block', ...words);
      section.translation.defer(() => {
        if (section.get('routes'))
          section.notice("holds for the forward proxy, and not for ProxyPass's own upstreams");
      });
    },
  },
  simple('ProxyDomain', 'forwardProxy.domain', 'server'),
  {
    names: 'ProxyRemote ProxyRemoteMatch',
    context: 'server',
    count: [2, 3],
    note: '`proxy.parents`',
    read([urls, url, credentials], section, name) {
      if (/^ftp(:|$)/i.test(urls)) return section.notice('no effect for FTP, which is not supported');
      const match = name === 'proxyremote' ? { match: urls } : { pattern: translateRegex(urls) };
      section.add('proxy.parents', { ...match, url, credentials });
    },
  },
  {
    names: 'NoProxy',
    context: 'server',
    count: SOME,
    note: '`proxy.direct`',
    read: (words, section) => section.add('proxy.direct', ...words.map(directHostOf)),
  },
];
