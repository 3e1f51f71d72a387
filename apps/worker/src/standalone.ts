import { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { UserError } from '@bellows/config/user-error';
import type { Shared } from '@bellows/queue/shared/connect';
import { beforeSampling } from '@bellows/telemetry/metrics';
import { connectShared } from './background.ts';
import { ClusterWatch, sampleQueue } from './cluster-watch.ts';
import { lowerPriority } from './priority.ts';

/** The work of `bellows worker`: the cluster's jobs and nothing else. */
export async function startStandalone(config: Config): Promise<Shared> {
  const shared = await connectShared(config);
  if (!shared) throw new UserError('a worker needs Redis. Give --redis URL');
  lowerPriority(config.background.nice);
  shared.reportHealth();
  shared.work(new Pool(config.background.threads ?? config.cores));
  const watch = new ClusterWatch(shared);
  beforeSampling(() => sampleQueue(watch.counts, { waiting: 0, active: 0 }));
  return shared;
}
