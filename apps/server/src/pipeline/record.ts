import type { Handler } from '@bellows/http/node/listener';
import type { AccessLog } from '@bellows/telemetry/access-log';
import { metrics } from '@bellows/telemetry/metrics';

export function createRecorder(accessLog: AccessLog | undefined): Handler['record'] {
  return (request, { status, headers, source, outcome }, bytes) => {
    const coding = headers['content-encoding'] ?? 'identity';
    metrics.requests.of(source, coding, outcome, String(status)).value++;
    accessLog?.write({
      address: request?.connection.remoteAddress,
      method: request?.method,
      url: request?.target,
      status,
      bytes,
      coding,
      outcome,
    });
  };
}
