// Entry point of an HTTP worker.
import { purge } from '@bellows/cache/inspect';
import { LoadGuard } from '@bellows/codec/load-guard';
import { listenError } from '@bellows/http/node/listen-error';
import { Listener } from '@bellows/http/node/listener';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { calls, runChild } from './link/child-link.ts';
import { DemandBatch } from './link/demand-batch.ts';
import { explain } from './pipeline/explain.ts';
import { createParts } from './pipeline/parts.ts';
import { createPipeline } from './pipeline/pipeline.ts';
import { createRecorder } from './pipeline/record.ts';
import { portsOf } from './ports.ts';

/** After a reload, how long an idle connection may still bring a request, which is then told to close it. */
const IDLE_GRACE = 5000;
const CALL_TIME = 5000;

runChild(async (config) => {
  const demand = new DemandBatch();
  const guard = new LoadGuard(config.guard);
  const parts = await createParts(config, demand, guard, {
    secret: () => calls.call('secret', undefined, CALL_TIME),
    use: (use) => calls.call('use', use, CALL_TIME),
  });
  const { memory } = parts.tiers;
  const { access, format } = config.log;
  const accessLog =
    access === undefined
      ? undefined
      : new (await import('@bellows/telemetry/access-log')).AccessLog(access, format);
  beforeSampling(() => {
    metrics.cacheBytes.of('memory').value = memory.usage().bytes;
    metrics.cacheBudget.of('memory').value = config.cache.memory;
  });

  const pipeline = await createPipeline(config, parts);
  const handler = { answer: pipeline, record: createRecorder(config, accessLog) };
  const ports = portsOf(config);
  const listeners = await Promise.all(
    ports.map(async ({ host, port, tls }) => {
      const listener = new Listener(config.limits, handler, tls);
      await listener.listen(host, port).catch((error: unknown) => {
        throw listenError(error, host, port, '--port');
      });
      return listener;
    }),
  );
  guard.watch(config.cores / Math.min(config.workers, config.cores), () => void demand.flush(true));

  return {
    procedures: {
      purge: async () => (await purge(memory)).removed,
      reopenLog: () => accessLog?.reopen(),
      explain(question) {
        const asked = ports.find(({ port }) => String(port) === new URL(question.url).port);
        return explain(question, pipeline, parts, asked?.port ?? config.port);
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
      await Promise.all([demand.flush(), accessLog?.close()]);
    },
  };
});
