// Compression jobs: their local and Redis queues, and building a variant.
export { connectCluster, type Cluster } from './connect-cluster.ts';
export { JobScheduler, type Source } from './job-scheduler.ts';
export { isStored, RESULTS, type JobResult } from './job.ts';
export { RedisJobQueue, type JobCounts } from './redis/job-queue.ts';
export { RedisServices } from './redis/services.ts';
