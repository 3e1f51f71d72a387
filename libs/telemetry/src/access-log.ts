import { errorCause } from '@bellows/files/system-error';
import { pino } from 'pino';
import { log } from './log.ts';

/** Lines past this many buffered bytes are dropped: a slow disk must not hold up requests. */
const MAX_BUFFERED = 4 * 1024 * 1024;
/** Writes to a pipe are atomic up to this size, and the workers share standard output. */
const PIPE_ATOMIC = 4096;

/** One JSON line for each response. */
export class AccessLog {
  readonly #destination: ReturnType<typeof pino.destination>;

  /** `target` is a path, or `-` for standard output. */
  constructor(target: string) {
    const where = target === '-' ? { dest: 1, maxWrite: PIPE_ATOMIC } : { dest: target, mkdir: true };
    this.#destination = pino.destination({ ...where, sync: false, maxLength: MAX_BUFFERED });
    this.#destination.on('error', (error) =>
      log.once('access-log', `Cannot write the access log ${target}: ${errorCause(error)}`),
    );
  }

  write(fields: Record<string, unknown>): void {
    this.#destination.write(`${JSON.stringify({ time: new Date().toISOString(), ...fields })}\n`);
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      this.#destination.once('close', resolve).once('error', () => resolve());
      this.#destination.end();
    });
  }
}
