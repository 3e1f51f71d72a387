// GET /api/upstreams, and the POSTs below it that take an upstream out of service and back in.
import { upstreamAddress, type UpstreamState } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';
import type { UpstreamReport } from '@bellows/proxy';
import { readFields } from './read-body.ts';

const EXPECTED =
  'expected JSON such as {"upstream": "http://10.0.0.5:8080"}, with the URL or the route of an upstream';

export interface UpstreamControls {
  /** The reports of every HTTP worker. */
  report(): Promise<UpstreamReport[]> | UpstreamReport[];
  /** Resolves once every HTTP worker has the new states. */
  setStates(changes: Record<string, UpstreamState>): Promise<void> | void;
}

export async function listUpstreams(controls: UpstreamControls): Promise<UpstreamReport[]> {
  const byLabel = new Map<string, UpstreamReport>();
  for (const report of await controls.report()) {
    const { route, state = 'active', healthy = true, requests = 0 } = byLabel.get(report.upstream) ?? {};
    byLabel.set(report.upstream, {
      upstream: report.upstream,
      route: route ?? report.route,
      state: state === 'active' ? report.state : state,
      healthy: healthy && report.healthy,
      requests: requests + report.requests,
    });
  }
  return [...byLabel.values()];
}

function labelOf(name: string): string {
  try {
    return upstreamAddress.read(name).label;
  } catch {
    // It may be a route.
    return name;
  }
}

/** Returns the upstreams that the request names, as they are afterwards. */
export async function setUpstreamState(
  request: Request,
  state: UpstreamState,
  controls: UpstreamControls,
): Promise<UpstreamReport[]> {
  const [[field, name] = [], ...others] = await readFields(request, EXPECTED);
  if (field !== 'upstream' || typeof name !== 'string' || others.length > 0)
    throw new HttpError(400, EXPECTED);
  const label = labelOf(name);
  const named = (await controls.report()).filter(
    ({ upstream, route }) => upstream === label || route === name,
  );
  if (named.length === 0)
    throw new HttpError(404, 'no upstream has this URL or route. GET /api/upstreams lists them');
  const changes = Object.fromEntries(named.map(({ upstream }) => [upstream, state]));
  await controls.setStates(changes);
  return (await listUpstreams(controls)).filter(({ upstream }) => upstream in changes);
}
