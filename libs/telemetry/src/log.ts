export type Level = 'debug' | 'info' | 'warn' | 'error';

export interface LogRecord {
  level: Level;
  message: string;
  fields?: Record<string, unknown> | undefined;
  /** Records with the same topic describe one recurring problem, and are rate-limited together. */
  topic?: string;
}

export type LogSink = (record: LogRecord) => void;

/** A recurring problem is logged again after this long. */
const REPEAT_AFTER = 3_600_000;

/** Writes records to a sink, and each topic at most once an hour. It is silent until it has a sink. */
export class Logger {
  #sink: LogSink;
  readonly #lastWritten = new Map<string, number>();

  constructor(sink: LogSink = () => {}) {
    this.#sink = sink;
  }

  /** Also resets the rate limit, so that recurring problems reach the new sink. */
  setSink(sink: LogSink): void {
    this.#sink = sink;
    this.#lastWritten.clear();
  }

  /** Child processes send their records to the primary's logger, so a topic is written once for the whole node. */
  write(record: LogRecord): void {
    if (record.topic !== undefined) {
      if (Date.now() - (this.#lastWritten.get(record.topic) ?? 0) < REPEAT_AFTER) return;
      this.#lastWritten.set(record.topic, Date.now());
    }
    this.#sink(record);
  }

  debug(message: string): void {
    this.write({ level: 'debug', message });
  }

  info(message: string, fields?: LogRecord['fields']): void {
    this.write({ level: 'info', message, fields });
  }

  warn(message: string): void {
    this.write({ level: 'warn', message });
  }

  error(message: string): void {
    this.write({ level: 'error', message });
  }

  /** Logs a rate-limited warning. `topic` must come from a small fixed set: never put a path or a key in it. */
  warnThrottled(topic: string, message: string): void {
    this.write({ level: 'warn', message, topic });
  }
}
