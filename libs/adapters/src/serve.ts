import { startAdmin, StatsCollector, type AdminPort, type StatsSources } from '@bellows/admin';
import { checkAccessSettings } from '@bellows/auth';
import { purge } from '@bellows/cache';
import { namesIn, watchPems, type Config } from '@bellows/config';
import { connectSharedStores, Engine, explainRequest, loadSiteOptions } from '@bellows/engine';
import { openAccessLog, Telemetry, type Logger } from '@bellows/telemetry';
import { listenOnAll, portsOf, type Listener } from '@bellows/transport';
import {
  checkOptions,
  loadSettings,
  type Check,
  type Closable,
  type RedisOption,
  type TelemetryOptions,
} from './options/common.ts';
import type { Settings } from './options/settings.ts';
import { Runtime, telemetryFor } from './runtime/runtime.ts';

export interface ServeSettings extends Omit<Settings, 'redis'>, RedisOption, TelemetryOptions {}

export interface Server extends Closable {
  /** The main port, which is the one that was chosen if the setting is 0. */
  readonly port: number;
  /** Undefined unless `admin.port` is set. */
  readonly adminPort: number | undefined;
  /** Lets open responses finish, for `limits.drainTimeout` at most, and then stops everything. */
  close(): Promise<void>;
}

const CALLER = 'serve()';
const CALL_TIME = 120_000;
const HEARTBEAT_TIME = 500;

/** Starts a Bellows server in this process. It takes the settings of `bellows.yaml`, and reads no file or variable for them. */
export async function serve(settings: ServeSettings = {}): Promise<Server> {
  const onlyOne: Check = [(value) => value === 1, '1, since serve() forks no process'];
  const given = checkOptions(CALLER, settings, { workers: onlyOne }, namesIn([]));
  const { config, ineffective, missingCodings } = loadSettings(CALLER, { ...given, workers: 1 }, true);
  const telemetry = telemetryFor(settings.logger);
  for (const warning of [...ineffective, missingCodings, ...checkAccessSettings(config)])
    if (warning) telemetry.log.warn(warning);

  // What has been started, in the order in which it is stopped.
  const closers: (() => unknown)[] = [];
  let closing: Promise<void> | undefined;
  const closeAll = async (): Promise<void> => {
    for (const closer of closers) await closer();
  };
  const close = (): Promise<void> => (closing ??= closeAll());
  try {
    const accessLog = await openAccessLog(config.log, telemetry);
    closers.unshift(() => accessLog?.close());
    const shared = await connectSharedStores(config, telemetry);
    closers.unshift(() => shared.sharedStores.forEach((store) => store.close()));
    const runtime = new Runtime(config, settings.registry, { telemetry, accessLog, ...shared });
    closers.unshift(() => runtime.close());
    const engine = new Engine(config, runtime.services, await loadSiteOptions(config, telemetry.log));
    const listeners = await listenOnAll(config, engine, telemetry.log, { portOption: 'port' });
    closers.unshift(() =>
      Promise.all(listeners.map((listener) => listener.drain(config.limits.drainTimeout))),
    );
    config.port = listeners[0]?.port ?? config.port;
    closers.unshift(watchCertificates(config, listeners, telemetry.log));
    const admin = config.admin.port === undefined ? undefined : await serveAdmin(config, engine, runtime);
    closers.unshift(() => admin?.close());
    config.admin.port = admin?.port;
    return { port: config.port, adminPort: admin?.port, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function watchCertificates(config: Config, listeners: readonly Listener[], log: Logger): () => void {
  return watchPems(config, {
    onProblem: (message) => log.error(message),
    onRenewal({ pems, changed, isOwnOnly }) {
      Object.assign(config.pems, pems);
      for (const listener of listeners) listener.renewCertificates();
      log.info(`Loading the new contents of ${changed.join(' and ')}.`);
      if (!isOwnOnly)
        log.warn('Open connections, upstreams and Redis keep the old certificates until a restart.');
    },
  });
}

async function serveAdmin(config: Config, engine: Engine, runtime: Runtime): Promise<AdminPort> {
  const { background, services } = runtime;
  const sources: StatsSources = {
    collect: () => runtime.collect(),
    heartbeat: (self) => background.call('heartbeat', self, HEARTBEAT_TIME),
  };
  const stats = new StatsCollector('node', () => config, sources, new Telemetry().reportMemory());
  runtime.onReport = (source, report) => stats.add(source, report);
  services.signal.addEventListener('abort', () => stats.close());
  return startAdmin(
    () => config,
    stats,
    {
      isReady: () => true,
      ports: () => portsOf(config).map(({ port }) => port),
      warm: () => background.call('warm', undefined, CALL_TIME),
      async purge() {
        // The tiers behind first, or memory would be filled from them again.
        const removed = await background.call('purge', undefined, CALL_TIME);
        await purge(services.tiers.memory);
        return removed;
      },
      purgeResponses: (ids) => services.responses.purge(ids),
      upstreams: services.upstreams,
      explain: (query) => explainRequest(query, engine, services, config.port),
    },
    services.telemetry.log,
  );
}
