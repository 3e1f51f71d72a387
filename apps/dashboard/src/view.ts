import type { Statistics } from '@bellows/telemetry';
import { byId } from './elements.ts';
import { moment } from './format.ts';
import { showCompression } from './panels/compression.ts';
import { showProxy } from './panels/proxy.ts';
import { showResources } from './panels/resources.ts';
import { showTraffic } from './panels/traffic.ts';
import { showStatus } from './status.ts';

export function show(statistics: Statistics): void {
  const { name, role, version, since, countsRequests } = statistics;
  byId('about').textContent = `Version ${version}, ${role} ${name}`;
  byId('figures').hidden = false;
  for (const id of ['traffic', 'responses-group', 'compression']) byId(id).hidden = !countsRequests;
  for (const id of ['warm', 'purge']) byId(id).hidden = role === 'worker';
  document.querySelectorAll('.since').forEach((each) => (each.textContent = moment(new Date(since))));
  showStatus(statistics);
  showTraffic(statistics);
  showProxy(statistics);
  showCompression(statistics);
  showResources(statistics);
}
