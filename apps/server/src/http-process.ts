// Entry point of an HTTP worker.
import { WorkBatcher } from '@bellows/background';
import { purge } from '@bellows/cache';
import {
  connectSharedStores,
  createServices,
  Engine,
  explainRequest,
  loadSiteOptions,
} from '@bellows/engine';
import type { Coordinator } from '@bellows/http-cache';
import type { RateStore } from '@bellows/rate-limit';
import { openAccessLog } from '@bellows/telemetry';
import { listenOnAll, portsOf } from '@bellows/transport';
import { primary, runChild, tellPrimary } from './ipc/child.ts';

/** After a reload, how long an idle keep-alive connection may send one more request, which gets `Connection: close`. */
const IDLE_GRACE = 5000;
const CALL_TIMEOUT = 5000;

runChild(async ({ config, descriptors, upstreamStates = {} }, telemetry) => {
  const background = new WorkBatcher(tellPrimary);
  const accessLog = await openAccessLog(config.log, telemetry);
  const shared = await connectSharedStores(config, telemetry, {
    secret: () => primary.call('secret', undefined, CALL_TIMEOUT),
    use: (use) => primary.call('use', use, CALL_TIMEOUT),
  });
  const node: Coordinator = {
    acquire: (request) => primary.call('acquire', request, (request.timeout ?? 0) + CALL_TIMEOUT),
    release: (release) => primary.call('release', release, CALL_TIMEOUT),
    announce: (notice) => primary.call('announce', notice, CALL_TIMEOUT),
  };
  const rates: RateStore = { count: (events) => primary.call('count', events, CALL_TIMEOUT) };
  const services = createServices(config, { telemetry, background, accessLog, node, rates, ...shared });
  services.upstreams.setStates(upstreamStates);
  const engine = new Engine(config, services, await loadSiteOptions(config, telemetry.log));
  const listeners = await listenOnAll(config, engine, telemetry.log, { descriptors });
  const cores = config.cores / Math.min(config.workers, config.cores);
  services.guard.watch(cores, () => void background.flush(true), services.signal);

  return {
    procedures: {
      purge: async () => (await purge(services.tiers.memory)).removed,
      purgeResponses: (ids) => services.responses.purge(ids),
      notify: (notice) => services.responses.onNotice(notice),
      reopenLog: () => accessLog?.reopen(),
      renewCertificates(pems) {
        Object.assign(config.pems, pems);
        for (const listener of listeners) listener.renewCertificates();
      },
      reportUpstreams: () => services.upstreams.report(),
      setUpstreamStates: (states) => services.upstreams.setStates(states),
      explain(query) {
        const asked = portsOf(config).find(({ port }) => String(port) === new URL(query.url).port);
        return explainRequest(query, engine, services, asked?.port ?? config.port);
      },
    },
    async stop(retires) {
      const { drainTimeout, retireTimeout } = config.limits;
      await Promise.all(
        listeners.map((listener) =>
          retires ? listener.drain(retireTimeout, IDLE_GRACE) : listener.drain(drainTimeout),
        ),
      );
    },
    async close() {
      await Promise.all([background.flush(), accessLog?.close()]);
    },
  };
});
