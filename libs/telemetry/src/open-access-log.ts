import type { AccessLog } from './access-log.ts';
import type { Telemetry } from './telemetry.ts';

/** Undefined when there is no access log. Its writer, pino, is loaded only when there is one. */
export async function openAccessLog(
  { access, format }: { access?: string | undefined; format?: 'json' | 'combined' | undefined },
  telemetry: Telemetry,
): Promise<AccessLog | undefined> {
  return access === undefined
    ? undefined
    : new (await import('./access-log.ts')).AccessLog(access, format, telemetry);
}
