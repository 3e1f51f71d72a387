// Entry point of a node's background process, the only one of its processes that writes the disk tier.
import { startNodeService } from '@bellows/worker/node-service';
import { runChild } from './child-link.ts';

runChild(async (config) => {
  const service = await startNodeService(config);
  return {
    onDemand({ used, fetched, wanted }) {
      service.mirror.used(used);
      service.mirror.fetched(fetched);
      for (const [path, codings] of wanted) service.onDemand.want(path, codings);
    },
    stop: () => service.stop(),
  };
});
