import { pino } from 'pino';
import type { Level, LogSink } from './log.ts';
import { printable } from './printable.ts';

const LEVELS: readonly Level[] = ['debug', 'info', 'warn', 'error'];

/** JSON lines for a collector, plain ones for a person. */
export function logOutput(stream: NodeJS.WriteStream, least: Level, plain = stream.isTTY): LogSink {
  // A closed pipe (EPIPE) must not crash the server.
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
