// Entry point of a node's background process, the only one of its processes that writes the disk tier.
import { startNodeService } from '@bellows/worker/node-service';
import { runChild } from './child-link.ts';

runChild((config) => {
  const { disk, onDemand } = startNodeService(config);
  return {
    onDemand({ used, wanted }) {
      disk.touch(used);
      for (const [path, codings] of wanted) onDemand.want(path, codings);
    },
    stop: () => disk.close(),
  };
});
