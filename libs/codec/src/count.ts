import type { Metrics } from '@bellows/telemetry';

export type Mode = 'quick' | 'inline' | 'pool' | 'background';

/** Records the compression of one whole body. */
export function countCompression(metrics: Metrics, mode: Mode, ms: number): void {
  metrics.compressions.of(mode).value++;
  metrics.compressionTime.timer(mode)(ms);
}
