// The forward proxy runs as a site of its own, so nothing that is meant for the site's content reaches other servers.
import { appliesToForwardProxy, type Config, type Rule } from '@bellows/config';
import { sha256 } from '@bellows/files';

/** The one upstream of that site. Its name is the label of all destinations in the metrics. */
const EVERY_ORIGIN = {
  label: 'forward-proxy',
  protocol: 'http',
  origin: 'http://forward-proxy',
  socket: undefined,
  path: undefined,
  weight: 1,
  route: undefined,
  ignoreErrors: true,
} as const;

/** An origin chooses its `Keep-Alive` timeout, so there must be a limit to it. */
const LONGEST_IDLE = 30_000;

/** A URL and its response are passed on as they are, with nothing about the client. */
const PROXY = {
  mergeSlashes: false,
  normalizeEscapes: false,
  preserveHost: true,
  forwarded: false,
  mapBack: false,
  locations: {},
  cookieDomains: {},
  cookiePaths: {},
  errors: [],
  sticky: undefined,
};

/** Turns off what would read the site's files, or store another server's responses as the site's own. */
function withoutOwnContent<Layer extends Rule>(layer: Layer): Layer {
  const documents = Object.entries(layer.errorDocuments ?? {}).filter(
    ([, document]) => !(typeof document === 'string' ? document : document?.expr)?.startsWith('/'),
  );
  return {
    ...layer,
    proxy: { ...layer.proxy, ...PROXY },
    sendfile: { ...layer.sendfile, enabled: false },
    dictionary: { ...layer.dictionary, enabled: false, site: false },
    errorDocuments: Object.fromEntries(documents),
    rewrites: [],
  };
}

/** Changes to messages may hold the secrets or the policies of the site's own application. Removals do no harm. */
function withoutOwnChanges<Layer extends Rule>(layer: Layer): Layer {
  return {
    ...layer,
    headers: [],
    requestHeaders: layer.requestHeaders?.filter(({ unset }) => unset !== undefined) ?? [],
    expires: { ...layer.expires, enabled: false },
    replace: { ...layer.replace, use: [] },
  };
}

export function forwardConfigOf(config: Config): Config {
  const { root, upstream, routes, aliases, forwardProxy, proxy } = config;
  const hasOwnContent = (root ?? upstream) !== undefined || routes.length + aliases.length > 0;
  const adapt = <Layer extends Rule>(layer: Layer): Layer =>
    withoutOwnContent(
      hasOwnContent && !layer.forward && !layer.upstreamPattern ? withoutOwnChanges(layer) : layer,
    );
  const site = adapt(config);
  return {
    ...site,
    // The response cache keeps sites apart, so a response is not reused under another list of destinations.
    site: `${config.site} forward ${sha256(JSON.stringify([forwardProxy.allow, forwardProxy.block])).slice(0, 12)}`,
    root: undefined,
    upstream: [EVERY_ORIGIN],
    routes: [],
    aliases: [],
    redirects: [],
    rules: config.rules.filter(appliesToForwardProxy).map(adapt),
    proxy: {
      ...site.proxy,
      idleTimeout: proxy.idleTimeout ?? LONGEST_IDLE,
      health: { ...proxy.health, path: undefined, failOnStatus: [] },
    },
  };
}
