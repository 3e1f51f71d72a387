// Upstreams as content: routes, balancing, forwarding and the protocol clients.
export { forward } from './forward.ts';
export { endToEndHeaders, forwardedValue, isSendfile, upstreamHeaders } from './headers.ts';
export { createRouteFinder } from './route-paths.ts';
export { Route } from './route.ts';
export { Router } from './router.ts';
export type { ProxyServices } from './upstream.ts';
