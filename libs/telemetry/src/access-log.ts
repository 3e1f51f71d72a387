import { isatty } from 'node:tty';
import { errorCause } from '@bellows/files';
import { pino } from 'pino';
import type { Telemetry } from './telemetry.ts';

/** Lines past this many buffered bytes are dropped: a slow disk must not hold up requests. */
const MAX_BUFFERED = 4 * 1024 * 1024;
/** Writes to a pipe are atomic up to this size, and the workers share standard output. */
const PIPE_ATOMIC = 4096;
/** Each write wakes a thread, which costs more than a cache hit does. So lines are collected for this many milliseconds. */
const FLUSH_DELAY = 20;

export interface Access {
  address: string | undefined;
  user: string | undefined;
  host: string | undefined;
  method: string | undefined;
  url: string | undefined;
  protocol: string | undefined;
  status: number;
  referer: string | undefined;
  agent: string | undefined;
  outcome: string;
  coding: string;
  tier: string | undefined;
  bytesIn: number;
  bytesOut: number;
  ratio: number | undefined;
  ms: number;
  requestId: string | undefined;
  traceId: string | undefined;
}

/** Escapes as Apache does, so that no request can forge a field or a line. */
function escaped(text = '-', unsafe = /[^ -~]|["\\]/g): string {
  return text.replace(unsafe, (one) =>
    '"\\'.includes(one) ? `\\${one}` : `\\x${one.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** For a field that is not in quotes. */
const escapedWord = (text: string | undefined): string => escaped(text, /[^!-~]|["\\]/g);

function combined(access: Access): string {
  const {
    address = '-',
    user,
    method,
    url,
    protocol,
    status,
    bytesOut,
    outcome,
    coding,
    tier = '-',
    bytesIn,
    ratio = '-',
    requestId,
    traceId,
  } = access;
  const [, day, month, year, time] = new Date().toUTCString().split(' ');
  const line = method === undefined ? '-' : escaped(`${method} ${url} ${protocol}`);
  return (
    `${address} - ${escapedWord(user)} [${day}/${month}/${year}:${time} +0000] "${line}" ${status} ${bytesOut || '-'} ` +
    `"${escaped(access.referer)}" "${escaped(access.agent)}" outcome=${outcome} coding=${coding} tier=${tier} in=${bytesIn} out=${bytesOut} ratio=${ratio}` +
    (requestId === undefined ? '' : ` requestId=${escapedWord(requestId)}`) +
    (traceId === undefined ? '' : ` traceId=${traceId}`)
  );
}

const json = (access: Access): string => JSON.stringify({ time: new Date().toISOString(), ...access });

/** One line for each response. */
export class AccessLog {
  readonly #target: string;
  readonly #telemetry: Telemetry;
  readonly #format: (access: Access) => string;
  readonly #lines: string[] = [];
  #destination: ReturnType<typeof pino.destination>;

  /** `target` is a path, or `-` for standard output. */
  constructor(target: string, format: 'json' | 'combined' | undefined, telemetry: Telemetry) {
    this.#target = target;
    this.#telemetry = telemetry;
    this.#format =
      (format ?? (target === '-' && isatty(1) ? 'combined' : 'json')) === 'json' ? json : combined;
    this.#destination = this.#open();
  }

  write(access: Access): void {
    if (this.#lines.push(`${this.#format(access)}\n`) === 1)
      setTimeout(() => this.#flush(), FLUSH_DELAY).unref();
  }

  /** Reopens the file after log rotation. Buffered lines still go to the old file. */
  reopen(): void {
    if (this.#target === '-') return;
    void this.close();
    this.#destination = this.#open();
  }

  close(): Promise<void> {
    this.#flush();
    return new Promise((resolve) => {
      this.#destination.once('close', resolve).once('error', () => resolve());
      this.#destination.end();
    });
  }

  #flush(): void {
    for (const line of this.#lines.splice(0)) this.#destination.write(line);
  }

  #open(): ReturnType<typeof pino.destination> {
    const { log, metrics } = this.#telemetry;
    const where =
      this.#target === '-' ? { dest: 1, maxWrite: PIPE_ATOMIC } : { dest: this.#target, mkdir: true };
    return pino
      .destination({ ...where, sync: false, maxLength: MAX_BUFFERED })
      .on('drop', () => metrics.droppedLines.of().value++)
      .on('error', (error) =>
        log.warnThrottled('access-log', `Cannot write the access log ${this.#target}: ${errorCause(error)}`),
      );
  }
}
