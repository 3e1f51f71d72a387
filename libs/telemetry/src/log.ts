export type Level = 'debug' | 'info' | 'warn' | 'error';

export interface LogRecord {
  level: Level;
  message: string;
  fields?: Record<string, unknown> | undefined;
  /** Records that share this topic are one standing problem, and are written once. */
  topic?: string;
}

export type LogSink = (record: LogRecord) => void;

/** A problem that is still there after this long is worth another line. */
const REPEAT_AFTER = 3_600_000;

const lastWritten = new Map<string, number>();
let sink: LogSink = () => {};

/** Child processes send their records to the primary, so "once" means once for the whole node. */
export function setLogSink(next: LogSink): void {
  sink = next;
  lastWritten.clear();
}

export function writeLog(record: LogRecord): void {
  if (record.topic !== undefined) {
    if (Date.now() - (lastWritten.get(record.topic) ?? 0) < REPEAT_AFTER) return;
    lastWritten.set(record.topic, Date.now());
  }
  sink(record);
}

const at =
  (level: Level) =>
  (message: string, fields?: LogRecord['fields']): void =>
    writeLog({ level, message, fields });

export const log = {
  debug: at('debug'),
  info: at('info'),
  warn: at('warn'),
  error: at('error'),
  /** `topic` must come from a small fixed set: never put a path or a key in it. */
  once: (topic: string, message: string): void => writeLog({ level: 'warn', message, topic }),
};
