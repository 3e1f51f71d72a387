import { filePath, groups, list, matching, optional, section, toggle, type Kind } from '../fields.ts';
import { partialShape } from '../partial.ts';
import { upstreamAddress } from '../upstream-address.ts';
import { host, port } from '../web-fields.ts';
import { aliases } from './core.ts';
import { forwardProxy } from './forward-proxy.ts';
import { certificate } from './listening.ts';
import { proxy, routes } from './proxy.ts';
import { changes, rules, TOP_LEVEL_ONLY } from './rules.ts';

/** What a site serves. */
export const siteContents = {
  root: optional(
    filePath,
    'The folder to serve. Default: the current folder, or none if there is an upstream, a site or a forward proxy.',
  ),
  upstream: optional(
    list(upstreamAddress),
    "URLs of the application's servers. They get every request that matches no file in the root.",
  ),
  routes,
  aliases,
  rules,
};

const sitePort: Kind<number | 'main'> = {
  schema: { type: ['integer', 'string'] },
  read: (value) => (value === 'main' ? value : port.read(value)),
};

export const sites = groups(
  {
    names: optional(
      list(matching(/^[\w.*?:[\]-]+$/, 'a host name such as example.com or *.example.com')),
      "The site's host name and aliases. Default: any.",
    ),
    port: optional(
      sitePort,
      'Serve the site only on this port, which is then listened on. `main` is the top-level `port`.',
    ),
    address: optional(host, 'Serve the site only on this local address.'),
    default: optional(toggle, "Also serve the requests on the site's port that match no site's name."),
    rootMayBeMissing: optional(
      toggle,
      'Start even if the root does not exist. Its files get 404 until it does.',
    ),
    inheritRoutes: optional(toggle, "Whether the top level's routes follow the site's own. Default: true."),
    tls: section(certificate),
    ...siteContents,
    ...changes,
    ...partialShape({ proxy, forwardProxy }, TOP_LEVEL_ONLY),
  },
  'Sites by host name and port. Each takes `tls`, `root`, `upstream`, `routes`, `aliases`, `rules`, `forwardProxy`, and whatever a rule can change.',
);
