import type { Logger, Telemetry } from '@bellows/telemetry';
import type { RedisConnection } from './connection.ts';

/** An outage shorter than this, such as one late answer, is counted but not logged. */
const MIN_LOGGED_OUTAGE = 1000;

/** Logs a connection's outages and exports its state as a metric. Only one process of a node calls this. */
export function reportHealth(connection: RedisConnection, telemetry: Telemetry): void {
  const { log, metrics } = telemetry;
  const name = `Redis for the ${connection.purpose} (${connection.address.shown})`;
  let reported = false;
  let timer: NodeJS.Timeout;
  const onDown = (): void => {
    timer = setTimeout(() => {
      reported = true;
      log.warn(`${name} is unavailable: ${connection.cause}. Sharing resumes when it is back.`);
    }, MIN_LOGGED_OUTAGE).unref();
  };
  connection.on('down', onDown).on('up', () => {
    clearTimeout(timer);
    if (reported) log.info(`${name} is available.`);
    reported = false;
    if (connection.purpose === 'queue') void warnOfEviction(connection, name, log);
  });
  onDown();
  telemetry.beforeReport(() => (metrics.redisUp.of(connection.purpose).value = Number(connection.isUp)));
}

async function warnOfEviction(connection: RedisConnection, name: string, log: Logger): Promise<void> {
  // INFO rather than CONFIG GET, which hosted services forbid.
  const info = await connection.call((client) => client.info('memory')).catch(() => '');
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
  if (policy === 'noeviction') return;
  log.warnThrottled(
    'redis-eviction',
    `${name} has the eviction policy ${policy}, which can drop jobs. Set maxmemory-policy to noeviction: the cache keeps its own budget.`,
  );
}
