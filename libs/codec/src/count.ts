import { metrics } from '@bellows/telemetry/metrics';

export type Mode = 'quick' | 'inline' | 'pool' | 'background';

const timers: Partial<Record<Mode, (ms: number) => void>> = {};

/** Records the compression of one whole body. */
export function countCompression(mode: Mode, ms: number): void {
  metrics.compressions.of(mode).value++;
  (timers[mode] ??= metrics.compressionTime.timer(mode))(ms);
}
