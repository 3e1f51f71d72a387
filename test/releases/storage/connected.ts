import { until } from '../../support/until.ts';

/** A node answers before it has reached Redis, and would then build or store by itself. */
export const untilConnected = (node) =>
  until(async () => {
    const { health } = await node.api('stats');
    return health['Redis cache'] && health['Redis queue'];
  });
