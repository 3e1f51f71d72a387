import { log } from '@bellows/telemetry/log';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import type { Link } from './link.ts';

/** An outage shorter than this, such as one late answer, is counted but not logged. */
const WORTH_A_LINE = 1000;

/** Logs a link's outages and exports its state. One process of a node does this. */
export function reportHealth(link: Link): void {
  const name = `Redis for the ${link.purpose} (${link.address.shown})`;
  let reported = false;
  let timer: NodeJS.Timeout;
  const onDown = (): void => {
    timer = setTimeout(() => {
      reported = true;
      log.warn(`${name} is unavailable: ${link.cause}. Sharing resumes when it is back.`);
    }, WORTH_A_LINE).unref();
  };
  link.on('down', onDown).on('up', () => {
    clearTimeout(timer);
    if (reported) log.info(`${name} is available.`);
    reported = false;
    if (link.purpose === 'queue') void warnOfEviction(link, name);
  });
  onDown();
  beforeSampling(() => (metrics.redisUp.of(link.purpose).value = Number(link.isUp)));
}

async function warnOfEviction(link: Link, name: string): Promise<void> {
  // INFO rather than CONFIG GET, which hosted services forbid.
  const info = await link.call((client) => client.info('memory')).catch(() => '');
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
  if (policy === 'noeviction') return;
  log.once(
    'redis-eviction',
    `${name} has the eviction policy ${policy}, which can drop jobs. Set maxmemory-policy to noeviction: the cache keeps its own budget.`,
  );
}
