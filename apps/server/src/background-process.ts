// Entry point of a node's background process, the only one of its processes that writes the disk tier.
import { lowerPriority, NodeService } from '@bellows/background';
import { runChild } from './ipc/child.ts';

runChild(async ({ config, warmed }, telemetry) => {
  lowerPriority(config.background.nice);
  const service = await NodeService.start(config, 'node', telemetry, warmed);
  return {
    procedures: {
      purge: () => service.purge(),
      store: (entries) => service.store(entries),
      warm: () => service.warm(),
      idle: (quietTime) => service.idle(quietTime),
      heartbeat: (self) => service.heartbeat(self),
    },
    onWork: (batch) => service.accept(batch),
    close: () => service.stop(),
  };
});
