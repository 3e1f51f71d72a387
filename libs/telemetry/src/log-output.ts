import { pino } from 'pino';
import type { Level, LogSink } from './log.ts';

const LEVELS: readonly Level[] = ['debug', 'info', 'warn', 'error'];

/** JSON lines for a collector, plain ones for a person. */
export function logOutput(stream: NodeJS.WriteStream, least: Level, plain = stream.isTTY): LogSink {
  // A reader that went away must not take the server with it.
  if (stream.listenerCount('error') === 0) stream.on('error', () => {});
  if (plain) {
    return ({ level, message }) => {
      if (LEVELS.indexOf(level) < LEVELS.indexOf(least)) return;
      stream.write(`${level === 'info' ? '' : `${level}: `}${printable(message)}\n`);
    };
  }
  const logger = pino(
    {
      level: least,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    stream,
  );
  return ({ level, message, fields }) => logger[level](fields ?? {}, '%s', message);
}

/** Spells out control characters, so that a file name cannot forge a line or steer a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
