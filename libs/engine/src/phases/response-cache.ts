import { isRead } from '@bellows/http';
import type { RequestPhase } from '../pipeline.ts';
import { startForwarding } from './proxy.ts';
import { RoutedExchange } from './routed-exchange.ts';

/** Answers from a stored response where `proxy.cache` is on, and otherwise fetches one that it may store. */
export const responseCache: RequestPhase = (site) => {
  if (!site.cachesResponses) return undefined;
  const { responses } = site.services;
  return (context) => {
    const { route, request, location } = context;
    const isOn = route?.settingsUnder(location.config).cache;
    if (!route || (!isOn && isRead(request))) return undefined;
    startForwarding(context);
    const exchange = new RoutedExchange(context, route);
    // A POST to a path that is not cached may still name one that is.
    if (!isOn) return responses.forward(exchange);
    context.cacheStatus = exchange.status;
    return responses.handle(exchange);
  };
};
