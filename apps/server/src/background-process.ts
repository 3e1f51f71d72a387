// Entry point of a node's background process, the only one of its processes that writes the disk tier.
import { startNodeService } from '@bellows/worker/node-service';
import { runChild } from './link/child-link.ts';

runChild(async (config) => {
  const service = await startNodeService(config);
  return {
    procedures: {
      purge: () => service.purge(),
      warm: () => service.warm(),
      meet: async (self) => (await service.shared?.meet(self)) ?? { members: null, failures: [] },
    },
    onDemand({ used, fetched, files, bodies, deltas, busy }) {
      service.mirror.used(used);
      service.mirror.fetched(fetched);
      for (const file of files) service.onDemand.wantFile(file);
      for (const body of bodies) service.onDemand.wantBody(body);
      for (const delta of deltas) service.keeper.want(delta);
      if (busy) service.giveWay();
    },
    close: () => service.stop(),
  };
});
