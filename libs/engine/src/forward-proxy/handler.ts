// The entry point of the forward proxy. It is loaded only where that is on.
import type { Config } from '@bellows/config';
import { ForwardProxy, parseDestination, thisNode } from '@bellows/forward-proxy';
import { parseTarget, type MaybePromise, type Reply, type Request } from '@bellows/http';
import { UpstreamRegistry } from '@bellows/proxy';
import { createContext } from '../context.ts';
import { Pipeline } from '../pipeline.ts';
import type { WorkerServices } from '../services.ts';
import { Site, type SiteOptions } from '../site.ts';
import { FORWARD_PHASES } from './phases.ts';
import { forwardConfigOf } from './settings.ts';

/** It throws an `HttpError` for a target that it cannot read. */
export type ForwardHandler = (request: Request) => MaybePromise<Reply>;

/** A handler for each of these sites. `top` has the node's ports. */
export function createForwardHandlers(
  sites: readonly Config[],
  top: Config,
  services: WorkerServices,
  { pathModules }: SiteOptions,
): Map<Config, ForwardHandler> {
  const node = thisNode(top);
  const upstreams = new UpstreamRegistry();
  function handlerFor(own: Config): ForwardHandler {
    const config = forwardConfigOf(own);
    const proxy = new ForwardProxy(config, node, services.telemetry);
    const site = new Site(
      config,
      { ...services, upstreams, createClient: () => proxy.createClient() },
      { pathModules },
    );
    const pipeline = new Pipeline(site, FORWARD_PHASES);
    return (request) => {
      const destination = parseDestination(request.target, request.method === 'CONNECT');
      const context = createContext(site, request, parseTarget(destination.rest));
      // RFC 9112 §3.2.2. Otherwise a client could have one origin's response stored under another's name.
      request.headers = { ...request.headers, host: new URL(destination.address.origin).host };
      context.forwarding = { proxy, destination, resources: [] };
      return pipeline.run(context);
    };
  }
  return new Map(sites.map((config) => [config, handlerFor(config)]));
}
