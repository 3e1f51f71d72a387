import type { Config } from '@bellows/config';
import type { Metrics } from '@bellows/telemetry';

const INTERVAL = 500;

/** Watches one HTTP worker's load. It engages at `guard.high`, and disengages only below `guard.low`. */
export class LoadGuard {
  isEngaged = false;
  readonly settings: Config['guard'];

  readonly #metrics: Metrics;

  constructor(settings: Config['guard'], metrics: Metrics) {
    this.#metrics = metrics;
    this.settings = settings;
  }

  /**
   * The load is the higher of two values: event loop utilisation, which also rises when other programs take the
   * CPU, and the process's CPU use relative to its share of the cores.
   */
  watch(cores: number, whileEngaged: () => void, signal: AbortSignal): void {
    let [loop, cpu] = [performance.eventLoopUtilization(), process.cpuUsage()];
    const timer = setInterval(() => {
      const { active, idle } = performance.eventLoopUtilization(loop);
      const { user, system } = process.cpuUsage(cpu);
      [loop, cpu] = [performance.eventLoopUtilization(), process.cpuUsage()];
      this.observe(Math.min(1, Math.max(active, (user + system) / 1000 / cores) / (active + idle)));
      if (this.isEngaged) whileEngaged();
    }, INTERVAL).unref();
    signal.addEventListener('abort', () => clearInterval(timer));
  }

  observe(load: number): void {
    const { mode, high, low } = this.settings;
    this.isEngaged = mode !== 'off' && 100 * load >= (this.isEngaged ? low : high);
    this.#metrics.load.of().value = load;
    this.#metrics.guard.of().value = Number(this.isEngaged);
  }
}
