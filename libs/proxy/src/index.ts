// Upstreams as content: routes, balancing, forwarding and the protocol clients.
export {
  UpstreamError,
  type Call,
  type ResponseHandler,
  type UpstreamClient,
  type UpstreamRequest,
} from './client.ts';
export { hostAndPortOf, type Endpoint } from './connector.ts';
export { createClient } from './create-client.ts';
export { errorForClient, forward } from './forward.ts';
export {
  chainedLogin,
  editVia,
  endToEndHeaders,
  forwardedValue,
  isSendfile,
  upstreamHeaders,
} from './headers.ts';
export { createHostFilter } from './host-filter.ts';
export { authorityOf, openTunnel } from './parents/tunnel.ts';
export { withHeadCheck } from './relay.ts';
export { settingsFor } from './request-variables.ts';
export { ResolvedName } from './resolved-name.ts';
export { createRouteFinder } from './route-paths.ts';
export { Route } from './route.ts';
export { Router } from './router.ts';
export { UpstreamRegistry, type UpstreamReport, type UpstreamStates } from './upstream-registry.ts';
export type { ProxyServices } from './upstream.ts';
