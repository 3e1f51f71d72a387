import { requirement } from '../conditions.ts';
import { integer, list, matching, optional, section, setting, time, toggle } from '../fields.ts';
import { hostPartPattern, hostPattern, portRange } from '../host-pattern.ts';

export const forwardProxy = section({
  enabled: setting(
    toggle,
    false,
    'Act as a forward proxy for requests that name a whole URL, and for `CONNECT`.',
  ),
  require: optional(requirement, 'Who may use the forward proxy. A user logs in with `Proxy-Authorization`.'),
  allow: setting(
    list(hostPattern),
    [],
    "Destinations that are allowed although they are not public: names, `.domains`, addresses or ranges, perhaps with `:PORT`. One of Bellows' own ports must be named.",
  ),
  block: setting(
    list(hostPartPattern),
    [],
    'Destinations that are refused: any part of a host name, addresses, ranges or `*`, perhaps with `:PORT`.',
  ),
  ports: setting(list(portRange), ['80-81', 443, '1024-65535'], 'Ports that a URL may name.'),
  connectPorts: setting(list(portRange), [443, 563], 'Ports that `CONNECT` may name.'),
  domain: optional(
    matching(/^(\.[\w-]+)+\.?$/, 'a domain that starts with a dot, such as .example.com'),
    'A request for a host name without a dot is redirected to that name in this domain.',
  ),
  maxTunnels: setting(
    integer(0, 1_000_000),
    1000,
    'Maximum open tunnels in each HTTP worker. Further ones get 503.',
  ),
  tunnelTimeout: setting(time(1), '5m', 'A tunnel that carries nothing for this long is closed.'),
});
